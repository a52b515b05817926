// One row of the factor V in each lane, and the steps that sdr_rows-inl.h takes with it.
#if defined(TURBOMIMO_SDR_ROW_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SDR_ROW_INL_H
#undef TURBOMIMO_SDR_ROW_INL_H
#else
#define TURBOMIMO_SDR_ROW_INL_H
#endif

#include "sdr_checks-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

template <int Rank>
struct Row {
  V v[Rank];

  // An implicit constructor would lack the target attribute that NEON vectors need under GCC.
  HWY_INLINE Row() {}

  HWY_INLINE void clear() {
    for (int k = 0; k < Rank; ++k) v[k] = zero();
  }
  HWY_INLINE void add(V factor, const Row& other) {
    for (int k = 0; k < Rank; ++k) v[k] = MulAdd(factor, other.v[k], v[k]);
  }
  // Adds a pull on this row's product with another, and returns its inertia.
  HWY_INLINE V add(const Pull& pull, const Row& other) {
    add(pull.force, other);
    return pull.inertia;
  }
  HWY_INLINE void subtract(V factor, const Row& other) {
    for (int k = 0; k < Rank; ++k) v[k] = NegMulAdd(factor, other.v[k], v[k]);
  }
  HWY_INLINE void scale(V factor) {
    for (int k = 0; k < Rank; ++k) v[k] *= factor;
  }
  HWY_INLINE V dot(const Row& other, V sum) const {
    for (int k = 0; k < Rank; ++k) sum = MulAdd(v[k], other.v[k], sum);
    return sum;
  }
};

// Minus a sum of complex numbers times pairs of rows; with one part, of real ones times rows.
template <int Rank, int Parts>
class Field {
  using R = Row<Rank>;
  // Gauss's way takes three products in place of four, and registers that only AVX-512 has. Rank 4
  // serves too few antennas to gain.
  static constexpr bool kGauss = Parts == 2 && Rank > 4 && kLanes == 16;

 public:
  HWY_INLINE Field() { real_.clear(), imag_.clear(), both_.clear(); }

  HWY_INLINE void subtract(V real, V imag, const R* rows) {
    for (int k = 0; k < Rank; ++k) {
      const V a = in_register(rows[0].v[k]), b = in_register(rows[Parts - 1].v[k]);
      if constexpr (kGauss) {
        real_.v[k] = MulAdd(real, a, real_.v[k]);
        imag_.v[k] = MulAdd(imag, b, imag_.v[k]);
        both_.v[k] = MulAdd(real + imag, a + b, both_.v[k]);
      } else if constexpr (Parts == 2) {
        real_.v[k] = MulAdd(imag, b, NegMulAdd(real, a, real_.v[k]));
        imag_.v[k] = NegMulAdd(imag, a, NegMulAdd(real, b, imag_.v[k]));
      } else {
        real_.v[k] = NegMulAdd(real, a, real_.v[k]);
      }
    }
  }

  HWY_INLINE void write(R* parts) const {
    for (int k = 0; k < Rank; ++k) {
      const V real = real_.v[k], imag = imag_.v[k];
      parts[0].v[k] = kGauss ? imag - real : real;
      if constexpr (Parts == 2) parts[1].v[k] = kGauss ? real + imag - both_.v[k] : imag;
    }
  }

 private:
  R real_, imag_, both_;
};

// Turns rows that do not act on each other. Each step waits for the one before it, so the rows take
// every step together.
template <int Count, class R>
HWY_INLINE void turn_towards(R* rows, R* pulls, const V* inertia, V overshoot) {
  V along[Count], scale[Count];
  for (int i = 0; i < Count; ++i) along[i] = Max(pulls[i].dot(rows[i], zero()), zero());
  for (int i = 0; i < Count; ++i) pulls[i].add(NegMulAdd(overshoot, along[i], inertia[i]), rows[i]);
  for (int i = 0; i < Count; ++i) scale[i] = pulls[i].dot(pulls[i], splat(1e-30f));
  for (int i = 0; i < Count; ++i) scale[i] = inverse_sqrt(scale[i]);
  for (int i = 0; i < Count; ++i) pulls[i].scale(scale[i]), rows[i] = pulls[i];
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
