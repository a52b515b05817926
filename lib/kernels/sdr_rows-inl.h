// The semidefinite half of the joint relaxation: coordinate descent on the unit rows of V.
//
// It minimises x'Gx plus, for each variable, degree * x^2 - 2 * target * x. The targets carry the
// matched filter, the priors and the checks' copies; everything is divided by ADMM's penalty.
#if defined(TURBOMIMO_SDR_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SDR_ROWS_INL_H
#undef TURBOMIMO_SDR_ROWS_INL_H
#else
#define TURBOMIMO_SDR_ROWS_INL_H
#endif

#include "simd-inl.h"
#include "turbomimo/model.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// How firmly a row is held where it is, per check. At 1 a step minimises an upper bound of the
// cost; less takes longer steps, and near 0.5 they overshoot.
constexpr float kInertia = 0.8f;

template <int Rank>
struct Row {
  V v[Rank];

  // An implicit constructor would lack the target attribute that NEON vectors need under GCC.
  HWY_INLINE Row() {}

  HWY_INLINE void clear() {
    for (int k = 0; k < Rank; ++k) v[k] = zero();
  }
  HWY_INLINE void add(V factor, const Row& other) {
    for (int k = 0; k < Rank; ++k) v[k] = MulAdd(factor, other.v[k], v[k]);
  }
  HWY_INLINE void subtract(V factor, const Row& other) {
    for (int k = 0; k < Rank; ++k) v[k] = NegMulAdd(factor, other.v[k], v[k]);
  }
  HWY_INLINE V dot(const Row& other, V sum) const {
    for (int k = 0; k < Rank; ++k) sum = MulAdd(v[k], other.v[k], sum);
    return sum;
  }
  HWY_INLINE void set_to_direction(const Row& other) {
    const V scale = inverse_sqrt(other.dot(other, splat(1e-30f)));
    for (int k = 0; k < Rank; ++k) v[k] = other.v[k] * scale;
  }
};

// The variables, in the order of turbomimo/sdr.h.
struct Variables {
  V* x;
  V* target;      // is reset to the bias once it has been used
  const V* bias;  // the part of the target that never changes
  const float* degree;
};

// Parts is the number of axes per antenna. With one bit per axis (not Qam), a row is its axis's
// amplitude; otherwise the amplitudes are weighted sums of rows, and are kept beside them.
template <int Rank, int Parts, bool Qam>
class Rows {
  using R = Row<Rank>;

 public:
  Rows(const Constellation& shape, size_t snapshots)
      : gram(snapshots * shape.antennas * shape.antennas),
        factors(snapshots * shape.bits() * Rank),
        amplitudes(Qam ? snapshots * shape.axes() * Rank : 0),
        shape_(shape),
        snapshots_(snapshots) {}

  // Rows of one snapshot wait for each other, so a few snapshots take turns: as many as the
  // first-level cache holds.
  void sweep(const Variables variables) const {
    const size_t turns = std::clamp(128 / (shape_.axes() * Rank), 1, 4);
    const View view = this->view();
    for (size_t first = 0; first < snapshots_; first += turns) {
      const size_t last = std::min(first + turns, snapshots_);
      for (int antenna = 0; antenna < view.shape.antennas; ++antenna) {
        for (size_t snapshot = first; snapshot < last; ++snapshot) {
          R field[Parts];
          view.interference(snapshot, antenna, view.shape.antennas, field);
          for (int part = 0; part < Parts; ++part) {
            if constexpr (Qam) {
              view.update_axis(snapshot, antenna, part, field[part], variables);
            } else {
              view.update_bit((snapshot * view.shape.antennas + antenna) * Parts + part,
                              field[part], variables);
            }
          }
        }
      }
    }
  }

  // The sum over snapshots of tr(G X).
  V quadratic_cost() const {
    const View view = this->view();
    const int antennas = shape_.antennas;
    V total = zero();
    for (size_t snapshot = 0; snapshot < snapshots_; ++snapshot) {
      V sum = zero();
      for (int antenna = 0; antenna < antennas; ++antenna) {
        R field[Parts];
        view.interference(snapshot, antenna, antenna, field);
        const V gain = view.gain(snapshot, antenna);
        for (int part = 0; part < Parts; ++part) {
          const R& own = view.amplitudes[(snapshot * antennas + antenna) * Parts + part];
          sum += MulAdd(gain, own.dot(own, zero()), splat(-2) * own.dot(field[part], zero()));
        }
      }
      total += sum;
    }
    return total;
  }

  const Vectors gram, factors, amplitudes;

 private:
  // A copy on the stack, which the compiler knows that stores to vectors leave alone.
  struct View {
    Constellation shape;
    size_t first_product;  // among the variables
    const V* gram;
    R* rows;
    R* amplitudes;

    HWY_INLINE V gain(size_t snapshot, int antenna) const {
      return gram[(snapshot * shape.antennas + antenna) * shape.antennas + antenna];
    }

    // Minus G times the amplitudes of the other antennas below `end`.
    HWY_INLINE void interference(size_t snapshot, int i, int end, R* field) const {
      const int antennas = shape.antennas;
      const V* packed = gram + snapshot * antennas * antennas;
      const R* others = amplitudes + snapshot * antennas * Parts;
      for (int part = 0; part < Parts; ++part) field[part].clear();
      for (int j = i + 1; j < end; ++j) {
        couple(packed[j * antennas + i], Neg(packed[i * antennas + j]), others + j * Parts, field);
      }
      // These come last because they were updated last.
      for (int j = 0; j < i; ++j) {
        couple(packed[i * antennas + j], packed[j * antennas + i], others + j * Parts, field);
      }
    }

    static HWY_INLINE void couple(V real, V imag, const R* other, R* field) {
      field[0].subtract(real, other[0]);
      if constexpr (Parts == 2) {
        field[1].subtract(real, other[1]);
        field[0].add(imag, other[1]);
        field[1].subtract(imag, other[0]);
      }
    }

    HWY_INLINE void update_bit(size_t bit, R& field, const Variables& variables) const {
      R& row = rows[bit];
      const V degree = splat(variables.degree[bit] * kInertia);
      field.v[0] += NegMulAdd(splat(variables.degree[bit]), row.v[0], variables.target[bit]);
      field.add(degree, row);
      row.set_to_direction(field);
      variables.x[bit] = row.v[0];
      variables.target[bit] = variables.bias[bit];
    }

    HWY_INLINE void update_axis(size_t snapshot, int antenna, int part, const R& field,
                                const Variables& variables) const {
      const int levels = shape.bits_per_axis;
      const size_t axis = (snapshot * shape.antennas + antenna) * Parts + part;
      const size_t sign_bit = (axis - part) * levels + part;
      const size_t products = first_product + axis * (levels - 1) - 1;
      const V own_gain = gain(snapshot, antenna);
      R amplitude = amplitudes[axis];
      for (int level = 0; level < levels; ++level) {
        const size_t bit = sign_bit + level * Parts, product = level ? products + level : bit;
        const V weight = splat(shape.level_weight(level));
        R& row = rows[bit];
        amplitude.subtract(weight, row);
        R pull;
        pull.clear();
        pull.add(weight, field);
        pull.subtract(weight * own_gain, amplitude);
        float degree = variables.degree[product];
        pull.v[0] += NegMulAdd(splat(degree), row.v[0], variables.target[product]);
        if (level > 0) degree += pull_to(rows[bit - Parts], row, bit, variables, pull);
        if (level + 1 < levels)
          degree += pull_to(rows[bit + Parts], row, bit + Parts, variables, pull);
        pull.add(splat(degree * kInertia), row);
        row.set_to_direction(pull);
        amplitude.add(weight, row);
        variables.x[product] = row.v[0];
        variables.target[product] = variables.bias[product];
        if (level == 0) continue;
        variables.x[bit] = row.dot(rows[bit - Parts], zero());
        variables.target[bit] = variables.bias[bit];
      }
      // Summed afresh, so that rounding errors do not build up.
      amplitude.clear();
      for (int level = 0; level < levels; ++level) {
        amplitude.add(splat(shape.level_weight(level)), rows[sign_bit + level * Parts]);
      }
      amplitudes[axis] = amplitude;
    }

    // Adds the pull of the variable that is the product of two rows, and returns its degree.
    static HWY_INLINE float pull_to(const R& other, const R& row, size_t variable,
                                    const Variables& variables, R& pull) {
      const float degree = variables.degree[variable];
      pull.add(NegMulAdd(splat(degree), row.dot(other, zero()), variables.target[variable]), other);
      return degree;
    }
  };

  View view() const {
    return {shape_, snapshots_ * shape_.bits(), gram.data(), reinterpret_cast<R*>(factors.data()),
            reinterpret_cast<R*>((Qam ? amplitudes : factors).data())};
  }

  const Constellation shape_;
  const size_t snapshots_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
