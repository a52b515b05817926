// Vectors and their arithmetic. Highway includes each -inl.h file once for every SIMD target.
#if defined(TURBOMIMO_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SIMD_INL_H
#undef TURBOMIMO_SIMD_INL_H
#else
#define TURBOMIMO_SIMD_INL_H
#endif

#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <type_traits>
#include <utility>

#include "dispatch.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using VectorOf = hn::Vec<hn::ScalableTag<T>>;
template <class T>
constexpr size_t kLanesOf = sizeof(VectorOf<T>) / sizeof(T);

using V = VectorOf<float>;
using Mask = hn::Mask<hn::ScalableTag<float>>;
constexpr hn::ScalableTag<float> kFloats;
constexpr hn::ScalableTag<int32_t> kIntegers;
constexpr size_t kLanes = kLanesOf<float>;

// Stands in for infinity as a cost, so that differences stay numbers.
constexpr float kUnreached = 1e30f;

HWY_INLINE V splat(float value) { return Set(kFloats, value); }
HWY_INLINE V zero() { return Zero(kFloats); }
HWY_INLINE V sign_bit(V x) { return And(x, SignBit(kFloats)); }
HWY_INLINE V clip(V x, float limit) { return Min(Max(x, splat(-limit)), splat(limit)); }

// GCC would load a value again for each use, and on x86 a wide load costs as much as a product.
HWY_INLINE V in_register(V x) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  asm("" : "+v"(x.raw));
#endif
  return x;
}

// On floats, or on integers with saturation.
template <class Vector>
HWY_INLINE Vector plus(Vector a, Vector b) {
  if constexpr (hwy::IsFloat<hn::TFromV<Vector>>()) {
    return a + b;
  } else {
    return SaturatedAdd(a, b);
  }
}

template <class Vector>
HWY_INLINE Vector minus(Vector a, Vector b) {
  if constexpr (hwy::IsFloat<hn::TFromV<Vector>>()) {
    return a - b;
  } else {
    return SaturatedSub(a, b);
  }
}

// The sizes of integers are unsigned, because the most negative one has no positive twin.
template <class T>
using SizeOf = std::conditional_t<hwy::IsFloat<T>(), T, hwy::MakeUnsigned<T>>;

template <class Vector>
HWY_INLINE auto size_of(Vector x) {
  return BitCast(hn::ScalableTag<SizeOf<hn::TFromV<Vector>>>(), Abs(x));
}

// Calls visit(first, values) on whole vectors of an array, the last filled up with zeros.
template <class Visit>
HWY_INLINE void for_each_vector(const float* values, size_t count, Visit visit) {
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) visit(i, LoadU(kFloats, values + i));
  if (i == count) return;
  float rest[kLanes] = {};
  std::copy(values + i, values + count, rest);
  visit(i, LoadU(kFloats, rest));
}

// A zeroed, aligned array of vectors.
template <class T>
class VectorsOf {
 public:
  explicit VectorsOf(size_t size) : data_(hwy::AllocateAligned<T>((size + 1) * kLanesOf<T>)) {
    if (!data_) throw std::bad_alloc();
    std::memset(data_.get(), 0, size * sizeof(VectorOf<T>));
  }

  HWY_INLINE VectorOf<T>* data() const { return reinterpret_cast<VectorOf<T>*>(data_.get()); }
  HWY_INLINE VectorOf<T>& operator[](size_t index) const { return data()[index]; }

  // One lane of every vector, as an array.
  struct Lane {
    T* first;
    HWY_INLINE T& operator[](size_t index) const { return first[index * kLanesOf<T>]; }
  };
  HWY_INLINE Lane lane(size_t lane) const { return {data_.get() + lane}; }

 private:
  hwy::AlignedFreeUniquePtr<T[]> data_;
};
using Vectors = VectorsOf<float>;

HWY_INLINE V inverse_sqrt(V x) {
  const V guess = ApproximateReciprocalSqrt(x);
  return guess * NegMulAdd(x * guess, guess * splat(0.5f), splat(1.5f));
}

// exp(-x) for x >= 0, to 4e-6 relative; no less than exp(-80). Exactly 1 at 0.
HWY_INLINE V exp_minus(V x) {
  const V exponent = Min(x, splat(80)) * splat(-1.44269504f);
  const V magic =
      splat(12582912.f);  // adding 1.5 * 2^23 leaves the nearest integer in the low bits
  const V rounded = exponent + magic;
  const V rest = exponent - (rounded - magic);
  V power = MulAdd(rest, splat(9.582853e-3f), splat(5.590643e-2f));
  power = MulAdd(power, rest, splat(0.24024099f));
  power = MulAdd(power, rest, splat(0.69312419f));
  power = MulAdd(power, rest, splat(1));
  return BitCast(kFloats,
                 BitCast(kIntegers, power) + hn::ShiftLeft<23>(BitCast(kIntegers, rounded)));
}

// log(a / b) for positive normal a and b, to 1e-5. Exactly 0 where they are equal.
HWY_INLINE V log_ratio(V a, V b) {
  const auto b_bits = BitCast(kIntegers, b);
  const auto octaves =
      And(BitCast(kIntegers, a) - b_bits + Set(kIntegers, 1 << 22), Set(kIntegers, -(1 << 23)));
  const V near = BitCast(kFloats, b_bits + octaves);
  const V z = (a - near) / (a + near);
  const V square = z * z;
  const V series = MulAdd(MulAdd(square, splat(0.411f), splat(0.66660f)), square, splat(2));
  return MulAdd(series, z, ConvertTo(kFloats, octaves) * splat(0.69314718f / (1 << 23)));
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
