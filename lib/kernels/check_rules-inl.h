// What a parity check tells each of its bits, given what the others tell it. Here a positive
// LLR means 0, so that the sign of a reply is the product of the other signs.
#if defined(TURBOMIMO_CHECK_RULES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_CHECK_RULES_INL_H
#undef TURBOMIMO_CHECK_RULES_INL_H
#else
#define TURBOMIMO_CHECK_RULES_INL_H
#endif

#include <cmath>

#include "frames-inl.h"
#include "turbomimo/decoder.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

// How LLRs are held in a lane.
template <class T>
struct Format;

template <>
struct Format<float> {
  static constexpr float kStep = 1, kLargestInput = kLlrLimit, kLargestMessage = kLlrLimit;
  static HWY_INLINE float from(float llr) { return llr; }
  static HWY_INLINE V add(V a, V b) { return a + b; }
  static HWY_INLINE V subtract(V a, V b) { return a - b; }
  static HWY_INLINE V scaled(V a, float factor) { return a * splat(factor); }
  static HWY_INLINE V with_sign(V magnitude, V sign) { return Xor(magnitude, sign_bit(sign)); }
};

// An input and the messages of 30 checks add up without saturating.
template <>
struct Format<int16_t> {
  using Vector = VectorOf<int16_t>;
  static constexpr float kStep = 1.f / 32, kLargestInput = 63, kLargestMessage = 32;
  static HWY_INLINE int16_t from(float llr) {
    return static_cast<int16_t>(llr / kStep + std::copysign(0.5f, llr));
  }
  static HWY_INLINE Vector add(Vector a, Vector b) { return SaturatedAdd(a, b); }
  static HWY_INLINE Vector subtract(Vector a, Vector b) {
    return Max(SaturatedSub(a, b), Set(hn::ScalableTag<int16_t>(), -32767));  // Abs must not wrap
  }
  static HWY_INLINE Vector scaled(Vector a, float factor) {
    const auto quadrupled = hn::ShiftLeft<2>(a) + Set(hn::ScalableTag<int16_t>(), 2);
    return MulHigh(quadrupled,
                   Set(hn::ScalableTag<int16_t>(), static_cast<int16_t>(factor * 16384)));
  }
  static HWY_INLINE Vector with_sign(Vector magnitude, Vector sign) {
    const Vector negative = BroadcastSignBit(sign);
    return Xor(magnitude, negative) - negative;
  }
};

// The exact rule. A magnitude m is held as the odds exp(-m) that its sign is wrong, and a group
// of bits as the weights of an odd and of an even number of wrong signs. Unlike products of tanh,
// these keep their precision for strong messages.
struct SumProduct {
  using Element = float;
  static constexpr int kSpill = 3;

  explicit SumProduct(const DecoderSettings&) {}

  template <int Degree>
  HWY_INLINE void reply(PerEdge<Degree>& in, PerEdge<Degree>& out, int degree, V* spill) const {
    PerEdge<Degree> odds(spill), odd_before(spill + degree), even_before(spill + 2 * degree);
    V signs = zero();
    for (int i = 0; i < degree; ++i) {
      signs = Xor(signs, in[i]);
      odds[i] = exp_minus(Abs(in[i]));
    }
    if (degree == 1) {
      out[0] = splat(80);
      return;
    }
    Weights before{odds[0], splat(1)};
    for (int i = 1; i < degree - 1; ++i) {
      odd_before[i] = before.odd;
      even_before[i] = before.even;
      before.include(odds[i], i);
    }
    out[degree - 1] = before.llr(Xor(signs, in[degree - 1]));
    Weights after{odds[degree - 1], splat(1)};
    for (int i = degree - 2; i > 0; --i) {
      const Weights others{MulAdd(odd_before[i], after.even, even_before[i] * after.odd),
                           MulAdd(even_before[i], after.even, odd_before[i] * after.odd)};
      out[i] = others.llr(Xor(signs, in[i]));
      after.include(odds[i], i);
    }
    out[0] = after.llr(Xor(signs, in[0]));
  }

 private:
  struct Weights {
    V odd, even;

    HWY_INLINE void include(V odds, int count) {
      *this = {MulAdd(even, odds, odd), MulAdd(odd, odds, even)};
      if (count % 32 == 0) *this = {odd / even, splat(1)};  // each bit can double the weights
    }
    HWY_INLINE V llr(V sign) const { return Xor(log_ratio(even, odd), sign_bit(sign)); }
  };
};

// Normalised and offset min-sum.
template <class T>
struct MinSum {
  using Element = T;
  using Vector = VectorOf<T>;
  static constexpr int kSpill = 0;

  explicit MinSum(const DecoderSettings& settings)
      : scale_(settings.scale), offset_(Format<T>::from(settings.offset)) {}

  template <int Degree>
  HWY_INLINE void reply(PerEdge<Degree, Vector>& in, PerEdge<Degree, Vector>& out, int degree,
                        Vector*) const {
    const hn::ScalableTag<T> d;
    Vector signs = Zero(d), least = Set(d, Format<T>::from(Format<T>::kLargestMessage));
    Vector second = least;
    for (int i = 0; i < degree; ++i) {
      signs = Xor(signs, in[i]);
      second = Min(second, Max(least, Abs(in[i])));
      least = Min(least, Abs(in[i]));
    }
    const Vector to_most = corrected(least), to_weakest = corrected(second);
    for (int i = 0; i < degree; ++i) {
      const Vector magnitude = IfThenElse(Abs(in[i]) == least, to_weakest, to_most);
      out[i] = Format<T>::with_sign(magnitude, Xor(signs, in[i]));
    }
  }

 private:
  HWY_INLINE Vector corrected(Vector magnitude) const {
    const hn::ScalableTag<T> d;
    return Max(Format<T>::scaled(magnitude, scale_) - Set(d, offset_), Zero(d));
  }

  const float scale_;
  const T offset_;
};

inline bool all_zero(const float* values, size_t count) {
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    if (!AllTrue(kFloats, LoadU(kFloats, values + i) == zero())) return false;
  }
  return std::all_of(values + i, values + count, [](float value) { return value == 0; });
}

// Copies LLRs with their signs turned and their sizes limited; as zeros if any is NaN or Inf.
inline void admit(const float* HWY_RESTRICT llr, size_t count, float limit,
                  float* HWY_RESTRICT out) {
  V poison = zero();
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const V values = LoadU(kFloats, llr + i);
    poison = MulAdd(values, zero(), poison);
    StoreU(clip(Neg(values), limit), kFloats, out + i);
  }
  bool finite = AllFalse(kFloats, IsNaN(poison));
  for (; i < count; ++i) {
    finite &= std::isfinite(llr[i]);
    out[i] = std::clamp(-llr[i], -limit, limit);
  }
  if (!finite) std::fill_n(out, count, 0.f);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
