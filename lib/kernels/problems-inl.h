// The detection problems of a vector of snapshots: what every soft detector reads and writes.
#if defined(TURBOMIMO_PROBLEMS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_PROBLEMS_INL_H
#undef TURBOMIMO_PROBLEMS_INL_H
#else
#define TURBOMIMO_PROBLEMS_INL_H
#endif

#include "hermitian-inl.h"
#include "snapshots-inl.h"
#include "turbomimo/decoder.h"
#include "turbomimo/detectors.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// Whether a kernel needs the Gram matrix between real axes, or only that between antennas.
enum class Gram { kReal, kComplex };

// In each lane, amplitudes x cost x'Gx - 2 matched'x nats, less the prior LLRs of their bits that
// are 1.
class Problems : public SnapshotLanes {
 public:
  Problems(const Model& model, const SoftBits& soft, Gram form = Gram::kReal,
           float prior_limit = kLlrLimit)
      : SnapshotLanes(model),
        shape(model.constellation),
        axes(shape.axes()),
        bits(shape.bits()),
        has_prior(soft.prior),
        llr_limit(soft.clip),
        packed(shape.antennas * shape.antennas),
        gram(form == Gram::kReal ? axes * axes : 0),
        matched(axes),
        prior(bits),
        extrinsic(bits),
        model_(model),
        soft_(soft),
        form_(form),
        prior_limit_(prior_limit) {}

  HWY_NOINLINE bool next() {
    if (!SnapshotLanes::next()) return false;
    if (new_channel()) read_channel();
    read(model_.matched, axes, matched.data(), model_.rows);
    for (int axis = 0; axis < axes; ++axis) matched[axis] *= weight_;
    if (has_prior) {
      read(soft_.prior, bits, prior.data());
      for (int bit = 0; bit < bits; ++bit) prior[bit] = clip(prior[bit], prior_limit_);
    }
    return true;
  }

  // From here on, overstates the noise where a stream would have more than this gain in G.
  void limit_gain(float gain) { most_gain_ = gain; }

  // What the priors charge for a label on an axis. Only a bit that goes against its prior pays,
  // so strong priors cost no precision.
  V prior_cost(int axis, int label) const {
    V cost = zero();
    for (int level = 0; level < shape.bits_per_axis; ++level) {
      const V llr = prior[shape.bit(axis, level)];
      cost += Max(label >> level & 1 ? Neg(llr) : llr, zero());
    }
    return cost;
  }

  // The same for every label at once.
  template <int Levels>
  HWY_INLINE void prior_costs(int axis, V* costs) const {
    const V* llr = &prior[shape.bit(axis, 0)];
    costs[0] = zero();
    HWY_UNROLL(4)
    for (int level = 0; level < Levels; ++level, llr += shape.axes_per_antenna) {
      const V if_zero = Max(*llr, zero()), if_one = if_zero - *llr;
      const int labels = 1 << level;
      HWY_UNROLL(8)
      for (int label = 0; label < labels; ++label) {
        costs[labels + label] = costs[label] + if_one;
        costs[label] += if_zero;
      }
    }
  }

  void set_posterior(int bit, V llr) { extrinsic[bit] = llr - prior[bit]; }

  HWY_NOINLINE void write_extrinsic() {
    const float limit = llr_limit;
    for (int bit = 0; bit < bits; ++bit) extrinsic[bit] = clip(extrinsic[bit], limit);
    write(extrinsic.data(), bits, soft_.extrinsic);
  }

  const Constellation shape;
  const int axes, bits;
  const bool has_prior;   // otherwise `prior` holds zeros
  const float llr_limit;  // of the extrinsic LLRs
  const Vectors packed;   // G between antennas, laid out as Model::gram; real for BPSK
  const Vectors gram;     // G between axes, with Gram::kReal
  const Vectors matched, prior, extrinsic;

 private:
  void read_channel() {
    const int antennas = shape.antennas;
    read(model_.weight, 1, &weight_, model_.rows);
    read(model_.gram, antennas * antennas, packed.data(), model_.rows);
    V* const entries = packed.data();
    for (int i = 0; most_gain_ && i < antennas; ++i) {
      weight_ = Min(weight_, splat(most_gain_) / Max(entries[i * antennas + i], splat(1e-30f)));
    }
    const V weight = weight_;
    for (int i = 0; i < antennas * antennas; ++i) entries[i] *= weight;
    if (shape.axes_per_antenna == 1) Hermitian(entries, antennas).drop_imaginary();
    if (form_ == Gram::kReal) unpack_gram();
  }

  void unpack_gram() {
    const int antennas = shape.antennas, step = shape.axes_per_antenna, width = axes;
    const V* HWY_RESTRICT entries = packed.data();
    V* const real = gram.data();
    for (int i = 0; i < antennas; ++i) {
      for (int j = 0; j <= i; ++j) {
        V* lower = real + step * (i * width + j);
        V* upper = real + step * (j * width + i);
        const V in_phase = entries[i * antennas + j];
        lower[0] = upper[0] = in_phase;
        if (step == 1) continue;
        const V quadrature = i == j ? zero() : entries[j * antennas + i];
        lower[width + 1] = upper[width + 1] = in_phase;
        lower[width] = upper[1] = quadrature;
        lower[1] = upper[width] = Neg(quadrature);
      }
    }
  }

  const Model& model_;
  const SoftBits& soft_;
  const Gram form_;
  const float prior_limit_;
  float most_gain_ = 0;
  V weight_ = zero();
};

// Runs Detector<bits per axis>(problem, settings...) on every snapshot. Its run() leaves the
// extrinsic LLRs in `problem`.
template <template <int> class Detector, int Levels = 1, class... Settings>
void detect_all(Problems& problem, const Settings&... settings) {
  if constexpr (Levels < 4) {
    if (problem.shape.bits_per_axis > Levels) {
      return detect_all<Detector, Levels + 1>(problem, settings...);
    }
  }
  Detector<Levels> detector(problem, settings...);
  while (problem.next()) {
    detector.run();
    problem.write_extrinsic();
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
