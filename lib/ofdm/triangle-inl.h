// The Cholesky factor L of a Hermitian matrix L L^H in each lane.
#if defined(TURBOMIMO_OFDM_TRIANGLE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_OFDM_TRIANGLE_INL_H
#undef TURBOMIMO_OFDM_TRIANGLE_INL_H
#else
#define TURBOMIMO_OFDM_TRIANGLE_INL_H
#endif

#include "complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

class Triangle {
 public:
  explicit Triangle(size_t size) : size_(size), entries_(size * (size + 1) / 2) {}

  // entry(i, j) is the matrix for j <= i. pivot(i, rest) makes the square of L[i][i], which must be
  // positive, from what is left of entry(i, i).
  template <class Entry, class Pivot>
  HWY_INLINE void factorise(Entry entry, Pivot pivot) const {
    for (size_t i = 0; i < size_; ++i) {
      C* own = row(i);
      for (size_t j = 0; j < i; ++j) {
        own[j] = scaled(minus(entry(i, j), inner(own, row(j), j)), row(j)[j].re);
      }
      own[i].re = splat(1.f) / Sqrt(pivot(i, entry(i, i).re - energy(own, i)));
    }
  }

  // x becomes L^-1 x.
  void substitute(C* x) const {
    for (size_t i = 0; i < size_; ++i) x[i] = conjugate(x[i]);
    for (size_t i = 0; i < size_; ++i)
      x[i] = scaled(minus(x[i], inner(x, row(i), i)), row(i)[i].re);
    for (size_t i = 0; i < size_; ++i) x[i] = conjugate(x[i]);
  }

  // x becomes (L L^H)^-1 x.
  void solve(C* x) const {
    substitute(x);
    for (size_t i = size_; i-- > 0;) {
      const C* own = row(i);
      const C value = x[i] = scaled(x[i], own[i].re);
      for (size_t k = 0; k < i; ++k) x[k] = minus(x[k], times_conjugate(value, own[k]));
    }
  }

 private:
  // The diagonal is kept inverted.
  HWY_INLINE C* row(size_t i) const { return entries_.data() + i * (i + 1) / 2; }

  const size_t size_;
  const Table entries_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
