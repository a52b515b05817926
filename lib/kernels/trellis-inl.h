// The trellis of the 133/171 code, with its 64 states across the lanes.
//
// A state is the last six input bits, the newest on top. Butterfly j leads from states 2j and
// 2j + 1 to j and j + 32. Both generators tap both ends of the register, so its straight branches
// send one pair of coded bits and its crossed branches the opposite pair.
#if defined(TURBOMIMO_TRELLIS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_TRELLIS_INL_H
#undef TURBOMIMO_TRELLIS_INL_H
#else
#define TURBOMIMO_TRELLIS_INL_H
#endif

#include <bitset>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

constexpr size_t kStates = 64, kButterflies = kStates / 2;

// Backwards in time it is the trellis of the mirrored generators, and each state is mirrored too.
using Generators = unsigned[2];
constexpr Generators kForwards = {0133, 0171}, kBackwards = {0155, 0117};

template <class T>
struct Trellis {
  using Vector = VectorOf<T>;
  static constexpr hn::ScalableTag<T> d{};
  static constexpr size_t kWidth = kLanesOf<T>, kGroups = kButterflies / kWidth;

  // A score for each state: the correlation of its best path with the LLRs.
  struct Scores {
    Vector of[2 * kGroups];

    static HWY_INLINE Scores at_state_zero(T elsewhere) {
      Scores scores;
      for (Vector& vector : scores.of) vector = Set(d, elsewhere);
      scores.of[0] = IfThenZeroElse(FirstN(d, 1), scores.of[0]);
      return scores;
    }

    // Only differences matter, so this keeps the scores from growing.
    HWY_INLINE void rebase() {
      const Vector base = Set(d, GetLane(of[0]));
      for (Vector& vector : of) vector = minus(vector, base);
    }

#if HWY_TARGET == HWY_SCALAR
    HWY_INLINE Vector even(size_t group) const { return of[2 * group]; }
    HWY_INLINE Vector odd(size_t group) const { return of[2 * group + 1]; }
#else
    HWY_INLINE Vector even(size_t group) const {
      return ConcatEven(d, of[2 * group + 1], of[2 * group]);
    }
    HWY_INLINE Vector odd(size_t group) const {
      return ConcatOdd(d, of[2 * group + 1], of[2 * group]);
    }
#endif
  };

  explicit Trellis(const Generators& generators) {
    for (int output = 0; output < 2; ++output) {
      T signs[kButterflies];
      for (size_t j = 0; j < kButterflies; ++j) {
        signs[j] = std::bitset<7>(2 * j & generators[output]).count() % 2 ? 1 : -1;
      }
      for (size_t g = 0; g < kGroups; ++g) sent[output][g] = LoadU(d, signs + g * kWidth);
    }
  }

  // What the straight branches of a group of butterflies score on a pair of LLRs.
  HWY_INLINE Vector branch(size_t group, const T* pair) const {
    return Set(d, pair[0]) * sent[0][group] + Set(d, pair[1]) * sent[1][group];
  }

  // Add, compare, select. `chose(vector, mask)` learns which states came from the odd one.
  template <class Chose>
  HWY_INLINE Scores advance(const Scores& scores, const T* pair, Chose chose) const {
    Scores next;
#pragma GCC unroll 8
    for (size_t g = 0; g < kGroups; ++g) {
      const Vector even = scores.even(g), odd = scores.odd(g), gain = branch(g, pair);
      const Vector even_to_low = plus(even, gain), odd_to_low = minus(odd, gain);
      const Vector even_to_high = minus(even, gain), odd_to_high = plus(odd, gain);
      next.of[g] = Max(even_to_low, odd_to_low);
      next.of[kGroups + g] = Max(even_to_high, odd_to_high);
      chose(g, odd_to_low > even_to_low);
      chose(kGroups + g, odd_to_high > even_to_high);
    }
    return next;
  }

  Vector sent[2][kGroups];  // the two coded bits of each straight branch, as -1 or 1
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
