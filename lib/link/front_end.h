// The inner loops of the burst receiver's front end. Each works on one antenna or one matrix.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace turbomimo::link {

using Sample = std::complex<float>;

constexpr int kFftLength = 64;
constexpr int kBlockLength = 16;

// For each block of kBlockLength samples: the sum of x[n + lag] conj(x[n]), and the mean of the
// energies of those two factors. `samples` holds blocks * kBlockLength + lag.
void correlate(const Sample* samples, size_t blocks, int lag, Sample* products, float* energies);

// Copies the windows of kFftLength samples at origin + starts[i], which must all exist, and
// multiplies sample n of the stream by gain * exp(j rate (n - origin)).
void cut_windows(const Sample* samples, int64_t origin, const int64_t* starts, size_t windows,
                 double rate, float gain, Sample* output);

// factors[k + kFftLength / 2] = turn * exp(j slope k), for each subcarrier k.
void phase_ramp(Sample turn, float slope, Sample* factors);

// Solves A x = b in place for each of `count` rows b. A is Hermitian and positive definite.
void solve_hermitian(const std::complex<double>* matrix, int size, std::complex<double>* rows,
                     int count);

}  // namespace turbomimo::link
