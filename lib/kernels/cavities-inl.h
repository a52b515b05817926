// What the channel and Gaussian beliefs about the other axes say of each axis: its cavity.
#if defined(TURBOMIMO_CAVITIES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_CAVITIES_INL_H
#undef TURBOMIMO_CAVITIES_INL_H
#else
#define TURBOMIMO_CAVITIES_INL_H
#endif

#include "hermitian-inl.h"
#include "problems-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// For each axis, the likelihood exp(pull x - precision x^2 / 2).
struct Cavities {
  explicit Cavities(int axes) : precision(axes), pull(axes) {}
  const Vectors precision, pull;
};

// Where every belief has mean zero and one variance, the filter is complex, which halves its work,
// and depends only on the channel.
class FixedFilter {
 public:
  FixedFilter(int streams, float variance)
      : streams_(streams),
        ridge_(0.5f / variance),
        entries_(streams * streams),
        ridges_(streams),
        inverse_pivots_(streams),
        gains_(streams),
        precisions_(streams),
        estimates_(streams) {}

  // With A = G + ridge I, the joint belief has the mean inverse(A) matched and the covariance
  // inverse(A) / 2. G is laid out as Model::gram.
  HWY_NOINLINE void design(const V* gram) {
    const Hermitian factors(entries_.data(), streams_);
    factors.assign(gram, zero());
    for (int i = 0; i < streams_; ++i) {
      ridges_[i] = Max(splat(ridge_), factors.diagonal(i) * splat(kLeastRidge));
      factors.diagonal(i) += ridges_[i];
    }
    for (int i = 0; i < streams_; ++i) inverse_pivots_[i] = factors.eliminate(i, ridges_[i]);
    for (int i = 0; i < streams_; ++i) {
      const V total =
          splat(1) / factors.inverse_diagonal(i, inverse_pivots_.data(), estimates_.data());
      gains_[i] = total + total;
      precisions_[i] = splat(2) * Min(Max(total - ridges_[i], zero()), gram[i * streams_ + i]);
    }
  }

  HWY_INLINE V precision(int stream) const { return precisions_[stream]; }

  // The pulls on each stream's two axes, given matched(stream).
  template <class Matched>
  HWY_INLINE const Complex* pulls(Matched matched) {
    const Hermitian factors(entries_.data(), streams_);
    for (int i = 0; i < streams_; ++i) estimates_[i] = matched(i);
    factors.solve_forward(estimates_.data(), inverse_pivots_.data());
    factors.solve_backward(estimates_.data());
    for (int i = 0; i < streams_; ++i) estimates_[i] = scaled(estimates_[i], gains_[i]);
    return estimates_.data();
  }

  HWY_INLINE void find(const Problems& problem, const Cavities& cavities) {
    const int parts = problem.shape.axes_per_antenna;
    if (problem.new_channel()) design(problem.packed.data());
    const Complex* found = pulls([&](int i) HWY_ATTR {
      const V* matched = &problem.matched[i * parts];
      return Complex{matched[0], parts == 2 ? matched[1] : zero()};
    });
    for (int i = 0; i < streams_; ++i) {
      for (int part = 0; part < parts; ++part) {
        const V pull = part ? found[i].im : found[i].re;
        const Mask sound = IsFinite(pull);
        cavities.precision[i * parts + part] = IfThenElseZero(sound, precisions_[i]);
        cavities.pull[i * parts + part] = IfThenElseZero(sound, clip(pull, 1e12f));
      }
    }
  }

 private:
  const int streams_;
  const float ridge_;
  const Vectors entries_, ridges_, inverse_pivots_, gains_, precisions_;
  const ComplexVectors estimates_;
};

// The general case, in which each axis has a belief of its own.
class AdaptedFilter {
 public:
  explicit AdaptedFilter(const Problems& problem)
      : problem_(problem),
        axes_(problem.axes),
        belief_precision_(axes_),
        residual_(axes_),
        inverse_pivot_(axes_),
        factor_((axes_ + kBlock) * axes_),
        columns_(kBlock * axes_) {}

  // The joint belief has the precision matrix A = 2G + diag(1 / variance) = L L'.
  HWY_NOINLINE void find(const V* mean, const V* variance, const Cavities& cavities) {
    const int axes = axes_;
    for (int axis = 0; axis < axes; ++axis) {
      const V* gram = &problem_.gram[axis * axes];
      // The bounds keep A invertible in single precision, and its diagonal from swamping 2G.
      const V least = MulAdd(gram[axis], splat(2 * kLeastRidge), splat(1e-12f));
      const V most = MulAdd(gram[axis], splat(2e3f), splat(1));
      belief_precision_[axis] =
          Max(Min(splat(1) / Max(variance[axis], splat(1e-20f)), most), least);
      V residual = problem_.matched[axis];
      for (int other = 0; other < axes; ++other) {
        residual = NegMulAdd(gram[other], mean[other], residual);
      }
      residual_[axis] = residual + residual;
    }
    factorise();
    for (int axis = 0; axis < axes; axis += kBlock) invert_columns(axis, mean, cavities);
  }

 private:
  // Rows or columns that are worked on together, to share loads and hide latency.
  static constexpr int kBlock = 4;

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
  void invert_columns(int first, const V* mean, const Cavities& cavities) {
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
      const V pull = MulAdd(correction[b], total, mean[axis] * precision);
      const Mask sound = IsFinite(pull);
      cavities.precision[axis] = IfThenElseZero(sound, precision);
      cavities.pull[axis] = IfThenElseZero(sound, clip(pull, 1e12f));
    }
  }

  const Problems& problem_;
  const int axes_;
  const Vectors belief_precision_, residual_, inverse_pivot_, factor_, columns_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
