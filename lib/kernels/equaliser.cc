// Linear soft detection: ZF, MMSE, MMSE-PIC and expectation propagation (EP).
//
// Each holds a Gaussian belief about every axis, and finds what the channel and the beliefs about
// the other axes say of it: its cavity. They differ only in where the beliefs come from.
#include "turbomimo/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "equaliser.cc"
#include <hwy/foreach_target.h>

#include <optional>

#include "axis-inl.h"
#include "cavities-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

bool starts_from_priors(const Equaliser& settings, bool has_prior) {
  return has_prior && settings.belief == Belief::kPrior;
}

template <int Levels>
class Equalisation {
 public:
  Equalisation(Problems& problem, const Equaliser& settings)
      : problem_(problem),
        settings_(settings),
        axes_(problem.axes),
        first_variance_(settings.belief == Belief::kNone ? 1e12f : Amplitudes::kVariance),
        mean_(axes_),
        variance_(axes_),
        cavities_(axes_) {
    // Where G is singular, only the beliefs keep the filter finite. Beyond 50 dB they would drown
    // in the rounding of G, and the error rate would rise again.
    if (settings.singular && settings.belief != Belief::kNone)
      problem.limit_gain(5e4f / first_variance_);
    if (!starts_from_priors(settings, problem.has_prior))
      fixed_.emplace(problem.shape.antennas, first_variance_);
    if (!fixed_ || settings.refinements) adapted_.emplace(problem);
  }

  void run() {
    if (adapted_) start_beliefs();
    fixed_ ? fixed_->find(problem_, cavities_)
           : adapted_->find(mean_.data(), variance_.data(), cavities_);
    for (int round = 0; round < settings_.refinements; ++round) {
      for (int axis = 0; axis < axes_; ++axis) refine_belief(axis);
      adapted_->find(mean_.data(), variance_.data(), cavities_);
    }
    for (int axis = 0; axis < axes_; ++axis) demap(axis);
  }

 private:
  using Amplitudes = Axis<Levels>;
  static constexpr int kLabels = Amplitudes::kLabels;

  // The cost of each label under the cavity and the priors.
  HWY_INLINE void label_costs(int axis, V* costs) const {
    if (problem_.has_prior) {
      problem_.prior_costs<Levels>(axis, costs);
    } else {
      std::fill_n(costs, kLabels, zero());
    }
    Amplitudes::add_parabola(cavities_.precision[axis] * splat(0.5f), Neg(cavities_.pull[axis]),
                             costs);
  }

  void start_beliefs() {
    for (int axis = 0; axis < axes_; ++axis) {
      Gaussian belief{zero(), splat(first_variance_)};
      if (!fixed_) {
        V costs[kLabels];
        problem_.prior_costs<Levels>(axis, costs);
        belief = Amplitudes::moments(costs);
      }
      mean_[axis] = belief.mean;
      variance_[axis] = belief.variance;
    }
  }

  // Moves a belief towards the one whose product with the cavity has the symbol's true moments.
  // Where no Gaussian has, the belief stays.
  HWY_INLINE void refine_belief(int axis) {
    V costs[kLabels];
    label_costs(axis, costs);
    const Gaussian symbol = Amplitudes::moments(costs);
    const V room = NegMulAdd(symbol.variance, cavities_.precision[axis], splat(1));
    const Mask exists = room > splat(0.05f);
    const V scale = splat(1) / Max(room, splat(0.05f)), step = splat(1 - settings_.damping);
    const V mean = NegMulAdd(symbol.variance, cavities_.pull[axis], symbol.mean) * scale;
    mean_[axis] += IfThenElseZero(exists, step * (mean - mean_[axis]));
    variance_[axis] += IfThenElseZero(exists, step * (symbol.variance * scale - variance_[axis]));
  }

  HWY_INLINE void demap(int axis) {
    if (Levels == 1) {
      problem_.extrinsic[axis] = splat(-2) * cavities_.pull[axis];
      return;
    }
    V costs[kLabels], llr[Levels];
    label_costs(axis, costs);
    settings_.exact ? Amplitudes::exact(costs, llr) : Amplitudes::max_log(costs, llr);
    for (int level = 0; level < Levels; ++level) {
      problem_.set_posterior(problem_.shape.bit(axis, level), llr[level]);
    }
  }

  Problems& problem_;
  const Equaliser settings_;
  const int axes_;
  const float first_variance_;     // of a belief that no prior informs
  const Vectors mean_, variance_;  // the beliefs
  const Cavities cavities_;
  std::optional<FixedFilter> fixed_;
  std::optional<AdaptedFilter> adapted_;
};

}  // namespace

void equalise(const Model& model, const Equaliser& equaliser, const SoftBits& bits) {
  const bool adapts = equaliser.refinements || starts_from_priors(equaliser, bits.prior);
  Problems problem(model, bits, adapts ? Gram::kReal : Gram::kComplex);
  detect_all<Equalisation>(problem, equaliser);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(equalise, (const Model& model, const Equaliser& equaliser, const SoftBits& bits),
                   (model, equaliser, bits))
#endif
