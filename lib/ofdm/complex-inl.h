// Vectors of complex numbers. Highway includes this once for every SIMD target.
#if defined(TURBOMIMO_OFDM_COMPLEX_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_COMPLEX_INL_H
#undef TURBOMIMO_OFDM_COMPLEX_INL_H
#else
#define TURBOMIMO_OFDM_COMPLEX_INL_H
#endif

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

// A zeroed array of vectors of complex numbers. Each lane holds a sequence of its own.
class Table {
 public:
  explicit Table(size_t size) : parts_(2 * size) {}
  HWY_INLINE C* data() const { return reinterpret_cast<C*>(parts_.data()); }
  HWY_INLINE C& operator[](size_t index) const { return data()[index]; }

  // Lane l gets `count` values from row(l).
  template <class Row>
  HWY_INLINE void read(Row row, size_t count, size_t first = 0) const {
    const float* rows[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) rows[lane] = parts(row(lane));
    rows_to_lanes(rows, 2 * count, parts_.data() + 2 * first);
  }

  template <class Row>
  HWY_INLINE void write(Row row, size_t count) const {
    float* rows[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) rows[lane] = parts(row(lane));
    lanes_to_rows(parts_.data(), 2 * count, rows);
  }

 private:
  const Vectors parts_;
};

// The rows of a [rows, width] array from `first` on, for a Table. Spare lanes repeat the last.
template <class T>
auto rows_from(size_t first, T* array, size_t rows, size_t width) {
  return [=](size_t lane) { return array + std::min(first + lane, rows - 1) * width; };
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
