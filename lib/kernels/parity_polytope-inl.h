// Projection onto the parity polytope: the convex hull of the +-1 words with an even count of -1.
//
// Only one of its 2^(degree - 1) facets can cut off a point w: the one opposite the nearest odd
// word. Projecting onto it takes the same amount, beta, from every |w|, except that the weakest
// entry gains it if the signs of w are even. With that entry counted as negative, beta is the least
// over k of (2 - k + the sum of the k smallest |w|) / k, and no less than 0.
#if defined(TURBOMIMO_PARITY_POLYTOPE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_PARITY_POLYTOPE_INL_H
#undef TURBOMIMO_PARITY_POLYTOPE_INL_H
#else
#define TURBOMIMO_PARITY_POLYTOPE_INL_H
#endif

#include "frames-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// `even` has its sign bit set where the signs are even.
template <int Degree>
HWY_INLINE V shrinkage(PerEdge<Degree>& w, int, V even, V& weakest) {
  V sorted[Degree];
  for (int i = 0; i < Degree; ++i) {
    sorted[i] = Abs(w[i]);
    for (int j = i; j > 0; --j) {
      const V smaller = Min(sorted[j - 1], sorted[j]);
      sorted[j] = Max(sorted[j - 1], sorted[j]);
      sorted[j - 1] = smaller;
    }
  }
  weakest = sorted[0];
  V sum = Xor(weakest, even), beta = sum + splat(1);
  for (int k = 2; k <= Degree; ++k) {
    sum += sorted[k - 1];
    beta = Min(beta, MulAdd(sum, splat(1.f / k), splat(2.f / k - 1)));
  }
  return Max(beta, zero());
}

// For any degree, Michelot's method finds the k smallest in a few passes without sorting: they
// are the entries below 1 + beta, and each pass lowers beta until it stays.
template <>
HWY_INLINE V shrinkage<0>(PerEdge<0>& w, int degree, V even, V& weakest) {
  V second = weakest = splat(kUnreached);
  for (int i = 0; i < degree; ++i) {
    second = Min(second, Max(weakest, Abs(w[i])));
    weakest = Min(weakest, Abs(w[i]));
  }
  const V first = Xor(weakest, even), start = splat(2) + first - weakest;
  V beta = Min(first + splat(1), (first + second) * splat(0.5f));
  for (bool falling = true; falling;) {
    V sum = start, count = zero();
    const V bound = beta + splat(1);
    for (int i = 0; i < degree; ++i) {
      const Mask counted = Abs(w[i]) <= bound;
      sum += IfThenElseZero(counted, Abs(w[i]));
      count += IfThenElseZero(counted, splat(1));
    }
    const V lower = sum / Max(count, splat(1)) - splat(1);
    const Mask falls = And(And(lower<beta, beta> zero()), count > zero());
    beta = IfThenElse(falls, lower, beta);
    falling = !AllFalse(kFloats, falls);
  }
  return Max(beta, zero());
}

template <int Degree>
class ParityProjection {
 public:
  HWY_INLINE ParityProjection(PerEdge<Degree>& w, int degree) {
    V even = splat(-1);
    for (int i = 0; i < degree; ++i) even = Xor(even, w[i]);
    even = sign_bit(even);
    beta_ = shrinkage<Degree>(w, degree, even, weakest_);
    weakest_beta_ = Xor(beta_, even);
  }

  // Where two entries tie for weakest, both betas are equal: 0 if the signs are even.
  HWY_INLINE V operator()(V entry) const {
    const V size = Abs(entry);
    const V shrunk = size - IfThenElse(size == weakest_, weakest_beta_, beta_);
    return Xor(Min(shrunk, splat(1)), sign_bit(entry));
  }

 private:
  V beta_, weakest_, weakest_beta_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
