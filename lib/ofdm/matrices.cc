// Small matrices over the antennas. LAPACK would do, but OpenBLAS shares even these out among
// spinning threads.
#include <algorithm>
#include <cmath>
#include <vector>

#include "ofdm.h"

namespace turbomimo {
namespace {

// Replaces the lower triangle of a positive definite matrix by its Cholesky factor.
void factor(Complex* matrix, size_t size) {
  for (size_t i = 0; i < size; ++i) {
    Complex* row = matrix + i * size;
    for (size_t j = 0; j <= i; ++j) {
      const Complex* other = matrix + j * size;
      Complex rest = row[j];
      for (size_t k = 0; k < j; ++k) rest -= row[k] * std::conj(other[k]);
      row[j] = j < i ? rest / other[j].real() : std::sqrt(std::max(rest.real(), 1e-35));
    }
  }
}

// x becomes L^-1 x, for a lower triangle L with a real diagonal.
void substitute(const Complex* lower, size_t size, Complex* x) {
  for (size_t i = 0; i < size; ++i) {
    for (size_t k = 0; k < i; ++k) x[i] -= lower[i * size + k] * x[k];
    x[i] /= lower[i * size + i].real();
  }
}

void invert(const Complex* lower, size_t size, Sample* inverse) {
  std::vector<Complex> column(size);
  for (size_t j = 0; j < size; ++j) {
    for (size_t i = 0; i < size; ++i) column[i] = i == j;
    substitute(lower, size, column.data());
    for (size_t i = 0; i < size; ++i) inverse[i * size + j] = Sample(column[i]);
  }
}

}  // namespace

Complex inner(const Sample* x, const Sample* y, size_t count) {
  // Separate sums of each kind, which the compiler keeps in vectors.
  const float *a = reinterpret_cast<const float*>(x), *b = reinterpret_cast<const float*>(y);
  float direct[4] = {}, crossed[4] = {};
  for (size_t n = 0; n < count / 2 * 4; n += 4) {
    for (size_t i = 0; i < 4; ++i) {
      direct[i] += a[n + i] * b[n + i];
      crossed[i] += a[n + i] * b[n + (i ^ 1)];
    }
  }
  const Sample last = count % 2 ? x[count - 1] * std::conj(y[count - 1]) : Sample();
  return last + Sample(direct[0] + direct[1] + direct[2] + direct[3],
                       crossed[1] - crossed[0] + crossed[3] - crossed[2]);
}

void invert_whitener(const Sample* whitener, size_t antennas, Sample* inverse) {
  invert(std::vector<Complex>(whitener, whitener + antennas * antennas).data(), antennas, inverse);
}

float information(const Sample* h, size_t nr, size_t nt, double noise_var, double missed,
                  const Curve& curve) {
  const auto share = [&](float capacity) {
    const float place = std::min(static_cast<float>(curve.size) - 1.001f, capacity / curve.step);
    const size_t below = static_cast<size_t>(std::max(0.f, place));
    return curve.values[below] + (place - below) * (curve.values[below + 1] - curve.values[below]);
  };
  thread_local std::vector<Complex> matrix;
  matrix.resize(nt * nt);
  float alone = 0;
  for (size_t i = 0; i < nt; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      Sample sum = 0;
      for (size_t r = 0; r < nr; ++r) sum += h[r * nt + i] * std::conj(h[r * nt + j]);
      matrix[i * nt + j] = Complex(sum) * (1 / noise_var) + (i == j) * (1 + missed / noise_var);
    }
    alone += share(std::log2(static_cast<float>(matrix[i * nt + i].real())));
  }
  factor(matrix.data(), nt);
  double root = 1;
  for (size_t i = 0; i < nt; ++i) root *= matrix[i * nt + i].real();
  return std::min(share(2 * std::log2(static_cast<float>(root)) / nt), alone / nt);
}

void solve_hermitian(const Complex* matrix, size_t size, Complex* rows, size_t count) {
  thread_local std::vector<Complex> lower;
  lower.assign(matrix, matrix + size * size);
  factor(lower.data(), size);
  for (Complex* x = rows; x != rows + count * size; x += size) {
    substitute(lower.data(), size, x);
    for (size_t i = size; i-- > 0;) {
      x[i] /= lower[i * size + i].real();
      for (size_t k = 0; k < i; ++k) x[k] -= std::conj(lower[i * size + k]) * x[i];
    }
  }
}

}  // namespace turbomimo
