// Vectors of complex numbers. Highway includes this once for every SIMD target.
#if defined(TURBOMIMO_OFDM_COMPLEX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_COMPLEX_INL_H
#undef TURBOMIMO_OFDM_COMPLEX_INL_H
#else
#define TURBOMIMO_OFDM_COMPLEX_INL_H
#endif

#include <hwy/contrib/math/math-inl.h>
#include <vector>

#include "ofdm.h"
#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

static_assert(kStep % kLanes == 0);

struct C {
  V re, im;
};
HWY_INLINE C splat(Sample value) { return {splat(value.real()), splat(value.imag())}; }
HWY_INLINE C zeros() { return {Zero(kFloats), Zero(kFloats)}; }
HWY_INLINE C plus(C a, C b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE C minus(C a, C b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE C scaled(C a, V factor) { return {a.re * factor, a.im * factor}; }
HWY_INLINE C times(C a, C b) {
  return {NegMulAdd(a.im, b.im, a.re * b.re), MulAdd(a.re, b.im, a.im * b.re)};
}
// a conj(b)
HWY_INLINE C times_conjugate(C a, C b) {
  return {MulAdd(a.im, b.im, a.re * b.re), NegMulAdd(a.re, b.im, a.im * b.re)};
}
HWY_INLINE V power(C a) { return MulAdd(a.re, a.re, a.im * a.im); }
HWY_INLINE C conjugate(C a) { return {a.re, Neg(a.im)}; }
HWY_INLINE C phasor(V angle) { return {Cos(kFloats, angle), Sin(kFloats, angle)}; }
HWY_INLINE bool is_zero(C a) { return AllTrue(kFloats, Abs(a.re) + Abs(a.im) == zero()); }
HWY_INLINE C chosen(Mask mask, C yes, C no) {
  return {IfThenElse(mask, yes.re, no.re), IfThenElse(mask, yes.im, no.im)};
}

// a / |a|, or 1 for zero. No square is taken of a itself, which could overflow.
HWY_INLINE C direction(C a) {
  const V size = Abs(a.re) + Abs(a.im);
  const C near_one = scaled(a, splat(1.f) / size);
  return chosen(size > splat(1e-30f), scaled(near_one, splat(1.f) / Sqrt(power(near_one))),
                {splat(1.f), zero()});
}
HWY_INLINE V magnitude(C a) { return times_conjugate(a, direction(a)).re; }

// The sum of a[k] conj(b[k]).
HWY_INLINE C inner(const C* a, const C* b, size_t count) {
  C direct = zeros(), crossed = zeros();
  for (size_t k = 0; k < count; ++k) {
    direct = {MulAdd(a[k].re, b[k].re, direct.re), MulAdd(a[k].im, b[k].re, direct.im)};
    crossed = {MulAdd(a[k].im, b[k].im, crossed.re), NegMulAdd(a[k].re, b[k].im, crossed.im)};
  }
  return plus(direct, crossed);
}

HWY_INLINE V energy(const C* values, size_t count) {
  V sum = zero();
  for (size_t k = 0; k < count; ++k) sum += power(values[k]);
  return sum;
}

HWY_INLINE void turn_all(C* values, size_t count, C factor) {
  for (size_t k = 0; k < count; ++k) values[k] = times(values[k], factor);
}

HWY_INLINE const float* parts(const Sample* x) { return reinterpret_cast<const float*>(x); }
HWY_INLINE float* parts(Sample* x) { return reinterpret_cast<float*>(x); }
HWY_INLINE C load(const Sample* samples) {
  C value = zeros();
  LoadInterleaved2(kFloats, parts(samples), value.re, value.im);
  return value;
}
HWY_INLINE void store(C value, Sample* samples) {
  StoreInterleaved2(value.re, value.im, kFloats, parts(samples));
}

// Complex numbers with their real and imaginary parts apart, zeroed and padded to whole vectors.
class Split {
 public:
  explicit Split(size_t size)
      : size_(hwy::RoundUpTo(size, kStep) + kStep), data_(hwy::AllocateAligned<float>(2 * size_)) {
    if (!data_) throw std::bad_alloc();
    clear();
  }
  void clear() { std::fill_n(data_.get(), 2 * size_, 0.f); }
  HWY_INLINE float* real() const { return data_.get(); }
  HWY_INLINE float* imag() const { return data_.get() + size_; }
  HWY_INLINE Sample at(size_t n) const { return {real()[n], imag()[n]}; }
  HWY_INLINE void set(size_t n, Sample value) {
    real()[n] = value.real(), imag()[n] = value.imag();
  }
  HWY_INLINE C load(size_t n) const {
    return {LoadU(kFloats, real() + n), LoadU(kFloats, imag() + n)};
  }
  HWY_INLINE void store(size_t n, C value) {
    StoreU(value.re, kFloats, real() + n);
    StoreU(value.im, kFloats, imag() + n);
  }

 private:
  size_t size_;
  hwy::AlignedFreeUniquePtr<float[]> data_;
};

// The lanes of a vector, one by one.
class PerLane {
 public:
  PerLane() = default;
  HWY_INLINE explicit PerLane(V values) { StoreU(values, kFloats, values_); }
  HWY_INLINE V vector() const { return LoadU(kFloats, values_); }
  float& operator[](size_t lane) { return values_[lane]; }
  float operator[](size_t lane) const { return values_[lane]; }

 private:
  float values_[kLanes];
};

// Which of `count` rows each lane holds, from `first` on. Spare lanes repeat the last row.
struct Group {
  size_t first, count;

  size_t operator[](size_t lane) const { return std::min(first + lane, count - 1); }

  HWY_INLINE V read(const float* array) const {
    PerLane values;
    for (size_t lane = 0; lane < kLanes; ++lane) values[lane] = array[(*this)[lane]];
    return values.vector();
  }

  template <class Values, class T>
  void write(const Values& values, T* array) const {
    for (size_t lane = 0; lane < kLanes; ++lane)
      array[(*this)[lane]] = static_cast<T>(values[lane]);
  }
};

// A zeroed array of vectors of complex numbers. Each lane holds a sequence of its own.
class Table {
 public:
  explicit Table(size_t size) : parts_(2 * size) {}
  HWY_INLINE C* data() const { return reinterpret_cast<C*>(parts_.data()); }
  HWY_INLINE C& operator[](size_t index) const { return data()[index]; }

  // From index `first` on, lane l gets `count` values of row(l).
  template <class Row>
  HWY_INLINE void read(Row row, size_t count, size_t first = 0) const {
    const float* rows[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) rows[lane] = parts(row(lane));
    rows_to_lanes(rows, 2 * count, parts_.data() + 2 * first);
  }

  // The same from a group's rows of an array [rows, width].
  HWY_NOINLINE void read(Group group, const Sample* array, size_t width, size_t first = 0) const {
    read([&](size_t lane) { return array + group[lane] * width; }, width, first);
  }

  HWY_NOINLINE void write(Group group, Sample* array, size_t width) const {
    float* rows[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) rows[lane] = parts(array + group[lane] * width);
    lanes_to_rows(parts_.data(), 2 * width, rows);
  }

 private:
  const Vectors parts_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
