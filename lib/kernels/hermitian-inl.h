// A Hermitian matrix in each lane, and its factors A = L D L^H with a unit diagonal in L.
#if defined(TURBOMIMO_HERMITIAN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_HERMITIAN_INL_H
#undef TURBOMIMO_HERMITIAN_INL_H
#else
#define TURBOMIMO_HERMITIAN_INL_H
#endif

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

struct Complex {
  V re, im;
};

HWY_INLINE Complex conjugate(Complex a) { return {a.re, Neg(a.im)}; }
HWY_INLINE Complex scaled(Complex a, V factor) { return {a.re * factor, a.im * factor}; }
HWY_INLINE V squared_size(Complex a) { return MulAdd(a.re, a.re, a.im * a.im); }

// c - a b
HWY_INLINE Complex less_product(Complex c, Complex a, Complex b) {
  return {MulAdd(a.im, b.im, NegMulAdd(a.re, b.re, c.re)),
          NegMulAdd(a.im, b.re, NegMulAdd(a.re, b.im, c.im))};
}

// c - conj(a) b
HWY_INLINE Complex less_conjugate_product(Complex c, Complex a, Complex b) {
  return {NegMulAdd(a.im, b.im, NegMulAdd(a.re, b.re, c.re)),
          MulAdd(a.im, b.re, NegMulAdd(a.re, b.im, c.im))};
}

HWY_INLINE void swap_where(Mask mask, V& a, V& b) {
  const V old = a;
  a = IfThenElse(mask, b, a);
  b = IfThenElse(mask, old, b);
}

// The least ridge, as a share of a diagonal entry, that single precision can factorise.
constexpr float kLeastRidge = 2e-6f;

// A view of size x size vectors, laid out as Model::gram. Factors replace the entries: D on the
// diagonal and L below it.
class Hermitian {
 public:
  Hermitian(V* entries, int size) : entries_(entries), size_(size) {}

  HWY_INLINE V& diagonal(int i) const { return real(i, i); }
  HWY_INLINE Complex below(int i, int j) const { return {real(i, j), imaginary(i, j)}; }

  // Becomes gram + ridge I.
  void assign(const V* gram, V ridge) const {
    std::copy_n(gram, size_ * size_, entries_);
    for (int i = 0; i < size_; ++i) diagonal(i) += ridge;
  }

  // Becomes power H^H H, for H as [receivers, size].
  HWY_INLINE void assign_gram(const Complex* h, int receivers, V power) const {
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j <= i; ++j) {
        V re = zero(), im = zero();
        for (const Complex* row = h; row != h + receivers * size_; row += size_) {
          re += MulAdd(row[i].re, row[j].re, row[i].im * row[j].im);
          im += NegMulAdd(row[i].im, row[j].re, row[i].re * row[j].im);
        }
        imaginary(i, j) = im * power;
        real(i, j) = re * power;  // on the diagonal, it takes the other's place
      }
    }
  }

  // Real symbols meet only the real part of a Gram matrix.
  void drop_imaginary() const {
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < i; ++j) imaginary(i, j) = zero();
    }
  }

  // Factorises column j, after those before it. A pivot is no less than `least`. Returns its
  // inverse.
  V eliminate(int j, V least) const {
    diagonal(j) = Max(diagonal(j), least);
    const V inverse = splat(1) / diagonal(j);
    for (int i = j + 1; i < size_; ++i) {
      const Complex entry = below(i, j), factor = scaled(entry, inverse);
      for (int k = j + 1; k < i; ++k) {
        set(i, k, less_conjugate_product(below(i, k), below(k, j), entry));
      }
      diagonal(i) -= MulAdd(factor.re, entry.re, factor.im * entry.im);
      set(i, j, factor);
    }
    return inverse;
  }

  // Exchanges the rows and columns p < q in the lanes of the mask.
  void exchange(Mask mask, int p, int q) const {
    swap_where(mask, diagonal(p), diagonal(q));
    imaginary(q, p) = IfThenElse(mask, Neg(imaginary(q, p)), imaginary(q, p));
    for (int k = 0; k < p; ++k) {
      swap_where(mask, real(p, k), real(q, k));
      swap_where(mask, imaginary(p, k), imaginary(q, k));
    }
    for (int k = p + 1; k < q; ++k) {
      swap_where(mask, real(k, p), real(q, k));
      const V old = imaginary(k, p);
      imaginary(k, p) = IfThenElse(mask, Neg(imaginary(q, k)), old);
      imaginary(q, k) = IfThenElse(mask, Neg(old), imaginary(q, k));
    }
    for (int k = q + 1; k < size_; ++k) {
      swap_where(mask, real(k, p), real(k, q));
      swap_where(mask, imaginary(k, p), imaginary(k, q));
    }
  }

  // Turns b into inverse(D) inverse(L) b.
  HWY_INLINE void solve_forward(Complex* b, const V* inverse_pivots) const {
    for (int i = 1; i < size_; ++i) {
      Complex sum = b[i];
      for (int j = 0; j < i; ++j) sum = less_product(sum, below(i, j), b[j]);
      b[i] = sum;
    }
    for (int i = 0; i < size_; ++i) b[i] = scaled(b[i], inverse_pivots[i]);
  }

  // Turns b into inverse(L^H) b.
  HWY_INLINE void solve_backward(Complex* b) const {
    for (int j = size_ - 2; j >= 0; --j) {
      Complex sum = b[j];
      for (int i = size_ - 1; i > j; --i) sum = less_conjugate_product(sum, below(i, j), b[i]);
      b[j] = sum;
    }
  }

  // Entry (j, j) of inverse(A). `column` is room for a column of inverse(L).
  V inverse_diagonal(int j, const V* inverse_pivots, Complex* column) const {
    V total = inverse_pivots[j];
    for (int i = j + 1; i < size_; ++i) {
      Complex sum = {Neg(real(i, j)), Neg(imaginary(i, j))};
      for (int k = j + 1; k < i; ++k) sum = less_product(sum, below(i, k), column[k]);
      column[i] = sum;
      total = MulAdd(squared_size(sum), inverse_pivots[i], total);
    }
    return total;
  }

 private:
  HWY_INLINE V& real(int i, int j) const { return entries_[i * size_ + j]; }
  HWY_INLINE V& imaginary(int i, int j) const { return entries_[j * size_ + i]; }
  HWY_INLINE void set(int i, int j, Complex value) const {
    real(i, j) = value.re, imaginary(i, j) = value.im;
  }

  V* const entries_;
  const int size_;
};

// An array of complex vectors.
class ComplexVectors {
 public:
  explicit ComplexVectors(size_t size) : parts_(2 * size) {}
  HWY_INLINE Complex* data() const { return reinterpret_cast<Complex*>(parts_.data()); }
  HWY_INLINE Complex& operator[](size_t index) const { return data()[index]; }
  HWY_INLINE V* parts() const { return parts_.data(); }

 private:
  const Vectors parts_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
