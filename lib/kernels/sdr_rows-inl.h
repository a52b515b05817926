// The semidefinite half of the joint relaxation: coordinate descent on the unit rows of V.
//
// A row v turns towards its pull p, which is minus half the gradient of the cost:
//
//     v <- direction of p + (inertia - overshoot * max(0, p . v)) v
//
// With p alone this is the mixing method of Wang, Chang and Kolter, arXiv:1706.00476. The inertia
// answers the curvature of the row's checks. The overshoot lengthens the step by
// 1 / (1 - overshoot), as successive over-relaxation does.
#if defined(TURBOMIMO_SDR_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SDR_ROWS_INL_H
#undef TURBOMIMO_SDR_ROWS_INL_H
#else
#define TURBOMIMO_SDR_ROWS_INL_H
#endif

#include "sdr_row-inl.h"
#include "turbomimo/model.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// The least square of a starting row's spare part, without which it could not leave its line.
constexpr float kLeastSpare = 1e-4f;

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
  HWY_NOINLINE void sweep(const Variables& given) const {
    const Variables variables = given;
    const size_t turns = std::clamp(128 / (shape_.axes() * Rank), 1, 4);
    const View view = this->view();
    for (size_t first = 0; first < snapshots_; first += turns) {
      const size_t last = std::min(first + turns, snapshots_);
      for (int antenna = 0; antenna < view.shape.antennas; ++antenna) {
        for (size_t snapshot = first; snapshot < last; ++snapshot) {
          R field[Parts];
          view.interference(snapshot, antenna, view.shape.antennas, field);
          // Rows that lie on one line are a saddle, which they would be slow to leave.
          field[0].v[1] += variables.pace.nudge;
          field[Parts - 1].v[2] += variables.pace.nudge;
          view.update(snapshot, antenna, field, variables);
        }
      }
    }
  }

  // In the fresh lanes, makes rows whose bits are about `x`, and sets `x` to what they give. The
  // length that a bit leaves to its row goes into that row's direction in `spare`, [bits, Rank].
  void restart(Mask fresh, const float* spare, V* x) const {
    const View view = this->view();
    const int levels = shape_.bits_per_axis;
    R last_row;
    last_row.clear();
    last_row.v[0] = splat(1);
    V* product = x + view.first_product;
    for (size_t snapshot = 0, first = 0; snapshot < snapshots_;
         ++snapshot, first += shape_.bits()) {
      for (int axis = 0; axis < shape_.axes(); ++axis) {
        const R* coarser = &last_row;
        for (int level = 0; level < (Qam ? levels : 1); ++level) {
          const int bit = shape_.bit(axis, level);
          V& value = x[first + bit];
          R row;
          for (int k = 0; k < Rank; ++k) row.v[k] = splat(spare[bit * Rank + k]);
          if (const Mask leans = And(fresh, value != zero()); !AllFalse(kFloats, leans)) {
            row.scale(Sqrt(Max(NegMulAdd(value, value, splat(1)), splat(kLeastSpare))));
            row.add(value, *coarser);
            row.scale(IfThenElse(leans, inverse_sqrt(row.dot(row, splat(1e-30f))), splat(1)));
          }
          R& kept = view.rows[first + bit];
          for (int k = 0; k < Rank; ++k) kept.v[k] = IfThenElse(fresh, row.v[k], kept.v[k]);
          value = IfThenElse(fresh, kept.dot(*coarser, zero()), value);
          if (level > 0) *product++ = kept.v[0];
          coarser = &kept;
        }
        if constexpr (Qam) view.sum_amplitude(snapshot * shape_.axes() + axis);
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
      Field<Rank, Parts> sum;
      for (int j = i + 1; j < end; ++j) {
        sum.subtract(packed[j * antennas + i], Neg(packed[i * antennas + j]), others + j * Parts);
      }
      // These come last because they were updated last.
      for (int j = 0; j < i; ++j) {
        sum.subtract(packed[i * antennas + j], packed[j * antennas + i], others + j * Parts);
      }
      sum.write(field);
    }

    // No loop over the parts: the field then stays in registers.
    HWY_INLINE void update(size_t snapshot, int antenna, R* field,
                           const Variables& variables) const {
      const size_t bit = (snapshot * shape.antennas + antenna) * Parts;
      if constexpr (Qam) {
        update_axis(snapshot, antenna, 0, field[0], variables);
        update_axis(snapshot, antenna, 1, field[1], variables);
      } else if (Parts == 2 && variables.meets_next[bit]) {
        update_bits<1>(bit, field, variables);
        update_bits<1>(bit + 1, field + Parts - 1, variables);
      } else {
        update_bits<Parts>(bit, field, variables);
      }
    }

    // Bits that share no check.
    template <int Count>
    HWY_INLINE void update_bits(size_t first, R* field, const Variables& variables) const {
      V inertia[Count];
      HWY_UNROLL(2)
      for (int i = 0; i < Count; ++i) {
        const Pull own = variables.pull(first + i);
        field[i].v[0] += own.force;
        inertia[i] = own.inertia;
      }
      turn_towards<Count>(rows + first, field, inertia, variables.pace.overshoot);
      HWY_UNROLL(2)
      for (int i = 0; i < Count; ++i) variables.move(first + i, field[i].v[0]);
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
        const Pull own = variables.pull(product);
        pull.v[0] += own.force;
        V inertia = own.inertia;
        // The row is also a factor of its own bit and of the next finer one.
        const size_t coarser = bit - Parts, finer = bit + Parts;
        if (level > 0) inertia += pull.add(variables.pull(bit), rows[coarser]);
        if (level + 1 < levels) inertia += pull.add(variables.pull(finer), rows[finer]);
        turn_towards<1>(&row, &pull, &inertia, variables.pace.overshoot);
        amplitude.add(weight, row);
        variables.move(product, row.v[0]);
        if (level > 0) variables.move(bit, row.dot(rows[coarser], zero()));
        if (level + 1 < levels) variables.move(finer, row.dot(rows[finer], zero()));
      }
      sum_amplitude(axis);  // afresh, so that rounding errors do not build up
    }

    HWY_INLINE void sum_amplitude(size_t axis) const {
      const size_t part = axis % Parts, sign_bit = (axis - part) * shape.bits_per_axis + part;
      R sum;
      sum.clear();
      for (int level = 0; level < shape.bits_per_axis; ++level) {
        sum.add(splat(shape.level_weight(level)), rows[sign_bit + level * Parts]);
      }
      amplitudes[axis] = sum;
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
