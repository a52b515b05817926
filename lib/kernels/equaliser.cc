// Linear soft detection: ZF, MMSE, MMSE-PIC and expectation propagation (EP).
//
// Each holds a Gaussian belief about every axis, and finds what the channel and the beliefs about
// the other axes say of it: its cavity. They differ only in where the beliefs come from.
#include "turbomimo/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "equaliser.cc"
#include <hwy/foreach_target.h>

#include "snapshots-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

struct Gaussian {
  V mean, variance;
};

// The likelihood exp(pull x - precision x^2 / 2).
struct Cavity {
  V precision, pull;
};

class Equalisation {
 public:
  Equalisation(Problems& problem, const Equaliser& settings)
      : problem_(problem),
        settings_(settings),
        axes_(problem.axes),
        labels_(problem.shape.labels()),
        mean_(axes_),
        variance_(axes_),
        precision_(axes_),
        pull_(axes_),
        belief_precision_(axes_),
        residual_(axes_),
        inverse_pivot_(axes_),
        factor_((axes_ + kBlock) * axes_),
        columns_(kBlock * axes_) {
    for (int label = 0; label < labels_; ++label)
      amplitudes_[label] = problem.shape.amplitude(label);
  }

  void run() {
    start_beliefs();
    find_cavities();
    for (int round = 0; round < settings_.refinements; ++round) {
      for (int axis = 0; axis < axes_; ++axis) refine_belief(axis);
      find_cavities();
    }
    for (int axis = 0; axis < axes_; ++axis) demap(axis);
    problem_.write_extrinsic();
  }

 private:
  // Rows or columns that are worked on together, to share loads and hide latency.
  static constexpr int kBlock = 4;

  Cavity cavity(int axis) const { return {precision_[axis], pull_[axis]}; }

  // The cost of each label under a cavity and the priors.
  HWY_INLINE void label_costs(int axis, const Cavity& cavity, V* costs) const {
    for (int label = 0; label < labels_; ++label) {
      const V x = splat(amplitudes_[label]);
      costs[label] = MulAdd(MulSub(cavity.precision * splat(0.5f), x, cavity.pull), x,
                            problem_.prior_cost(axis, label));
    }
  }

  Gaussian moments(int axis, const Cavity& cavity) const {
    V weights[8], least = splat(kUnreached), total = zero(), mean = zero(), variance = zero();
    label_costs(axis, cavity, weights);
    for (int label = 0; label < labels_; ++label) least = Min(least, weights[label]);
    for (int label = 0; label < labels_; ++label) {
      weights[label] = exp_minus(weights[label] - least);
      total += weights[label];
      mean = MulAdd(weights[label], splat(amplitudes_[label]), mean);
    }
    const V scale = splat(1) / total;
    mean *= scale;
    for (int label = 0; label < labels_; ++label) {
      const V offset = splat(amplitudes_[label]) - mean;
      variance = MulAdd(weights[label] * offset, offset, variance);
    }
    return {mean, variance * scale};
  }

  void start_beliefs() {
    const float uniform_variance = static_cast<float>(labels_ * labels_ - 1) / 3;
    for (int axis = 0; axis < axes_; ++axis) {
      Gaussian belief{zero(), splat(uniform_variance)};
      if (settings_.belief == Belief::kNone) {
        belief.variance = splat(1e12f);
      } else if (settings_.belief != Belief::kUniform) {
        belief = moments(axis, {zero(), zero()});
      }
      mean_[axis] = belief.mean;
      variance_[axis] = belief.variance;
    }
  }

  // Moves a belief towards the one whose product with the cavity has the symbol's true moments.
  // Where no Gaussian has, the belief stays.
  void refine_belief(int axis) {
    const Cavity known = cavity(axis);
    const Gaussian symbol = moments(axis, known);
    const V room = NegMulAdd(symbol.variance, known.precision, splat(1));
    const Mask exists = room > splat(0.05f);
    const V scale = splat(1) / Max(room, splat(0.05f)), step = splat(1 - settings_.damping);
    const V mean = NegMulAdd(symbol.variance, known.pull, symbol.mean) * scale;
    mean_[axis] += IfThenElseZero(exists, step * (mean - mean_[axis]));
    variance_[axis] += IfThenElseZero(exists, step * (symbol.variance * scale - variance_[axis]));
  }

  // The joint belief has the precision matrix A = 2G + diag(1 / variance) = L L'.
  void find_cavities() {
    const int axes = axes_;
    const V* mean = mean_.data();
    for (int axis = 0; axis < axes; ++axis) {
      const V* gram = &problem_.gram[axis * axes];
      // The bounds keep A invertible in single precision, and its diagonal from swamping 2G.
      const V least = MulAdd(gram[axis], splat(4e-6f), splat(1e-12f));
      const V most = MulAdd(gram[axis], splat(2e3f), splat(1));
      belief_precision_[axis] = Max(splat(1) / Max(variance_[axis], splat(1) / most), least);
      V residual = problem_.matched[axis];
      for (int other = 0; other < axes; ++other) {
        residual = NegMulAdd(gram[other], mean[other], residual);
      }
      residual_[axis] = residual + residual;
    }
    factorise();
    for (int axis = 0; axis < axes; axis += kBlock) invert_columns(axis);
  }

  // Cholesky's method by columns. Also turns the residual r into inverse(L) r.
  void factorise() {
    const int axes = axes_;
    V* const factor = factor_.data();
    for (int j = 0; j < axes; ++j) {
      const V *gram = &problem_.gram[j * axes], *pivot_row = factor + j * axes;
      V pivot = gram[j] + gram[j] + belief_precision_[j], residual = residual_[j];
      for (int k = 0; k < j; ++k) {
        pivot = NegMulAdd(pivot_row[k], pivot_row[k], pivot);
        residual = NegMulAdd(pivot_row[k], residual_[k], residual);
      }
      const V inverse = splat(1) / Sqrt(Max(pivot, belief_precision_[j]));
      inverse_pivot_[j] = inverse;
      residual_[j] = residual * inverse;
      for (int i = j + 1; i < axes; i += kBlock) {
        V* rows = factor + i * axes;
        V sums[kBlock];
        for (int b = 0; b < kBlock; ++b)
          sums[b] = i + b < axes ? gram[i + b] + gram[i + b] : zero();
        for (int k = 0; k < j; ++k) {
          for (int b = 0; b < kBlock; ++b) {
            sums[b] = NegMulAdd(rows[b * axes + k], pivot_row[k], sums[b]);
          }
        }
        for (int b = 0; b < kBlock; ++b) rows[b * axes + j] = sums[b] * inverse;
      }
    }
  }

  // A column c of inverse(L) gives its axis the variance c'c and the correction c' inverse(L) r.
  void invert_columns(int first) {
    const int axes = axes_;
    V* const columns = columns_.data();
    V variance[kBlock], correction[kBlock];
    for (int b = 0; b < kBlock; ++b) variance[b] = correction[b] = zero();
    for (int i = first; i < axes; ++i) {
      const V* row = &factor_[i * axes];
      V sums[kBlock];
      for (int b = 0; b < kBlock; ++b) sums[b] = splat(i == first + b);
      for (int k = first; k < i; ++k) {
        for (int b = 0; b < kBlock; ++b)
          sums[b] = NegMulAdd(row[k], columns[k * kBlock + b], sums[b]);
      }
      for (int b = 0; b < kBlock; ++b) {
        const V entry = columns[i * kBlock + b] = sums[b] * inverse_pivot_[i];
        variance[b] = MulAdd(entry, entry, variance[b]);
        correction[b] = MulAdd(entry, residual_[i], correction[b]);
      }
    }
    for (int b = 0; b < kBlock && first + b < axes; ++b) {
      const int axis = first + b;
      const V total = splat(1) / variance[b], gain = problem_.gram[axis * axes + axis];
      const V precision = Min(Max(total - belief_precision_[axis], zero()), gain + gain);
      const V pull = MulAdd(correction[b], total, mean_[axis] * precision);
      const Mask sound = IsFinite(pull);
      precision_[axis] = IfThenElseZero(sound, precision);
      pull_[axis] = IfThenElseZero(sound, clip(pull, 1e12f));
    }
  }

  void demap(int axis) {
    if (labels_ == 2) {
      problem_.extrinsic[axis] = splat(-2) * pull_[axis];
      return;
    }
    V costs[8];
    label_costs(axis, cavity(axis), costs);
    for (int level = 0; level < problem_.shape.bits_per_axis; ++level) {
      V least[2] = {splat(kUnreached), splat(kUnreached)}, sums[2] = {zero(), zero()};
      for (int label = 0; label < labels_; ++label) {
        least[label >> level & 1] = Min(least[label >> level & 1], costs[label]);
      }
      for (int label = 0; label < labels_; ++label) {
        sums[label >> level & 1] += exp_minus(costs[label] - least[label >> level & 1]);
      }
      problem_.set_posterior(problem_.shape.bit(axis, level),
                             least[0] - least[1] + log_ratio(sums[1], sums[0]));
    }
  }

  Problems& problem_;
  const Equaliser& settings_;
  const int axes_, labels_;
  float amplitudes_[8];
  const Vectors mean_, variance_;   // the beliefs
  const Vectors precision_, pull_;  // the cavities
  const Vectors belief_precision_, residual_, inverse_pivot_, factor_, columns_;
};

}  // namespace

void equalise(const Model& model, const Equaliser& equaliser, const SoftBits& bits) {
  Problems problem(model, bits);
  Equalisation equalisation(problem, equaliser);
  while (problem.next()) equalisation.run();
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(equalise, (const Model& model, const Equaliser& equaliser, const SoftBits& bits),
                   (model, equaliser, bits))
#endif
