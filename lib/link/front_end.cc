#include "front_end.h"

#include <algorithm>
#include <vector>

namespace turbomimo::link {

void correlate(const Sample* samples, size_t blocks, int lag, Sample* products, float* energies) {
  for (size_t block = 0; block < blocks; ++block) {
    const float* early = reinterpret_cast<const float*>(samples + block * kBlockLength);
    const float* late = early + 2 * lag;
    // Four separate sums of each kind, which the compiler keeps in one vector.
    float direct[4] = {}, crossed[4] = {}, energy[4] = {};
    for (int n = 0; n < 2 * kBlockLength; n += 4) {
      for (int i = 0; i < 4; ++i) {
        direct[i] += early[n + i] * late[n + i];
        crossed[i] += early[n + i] * late[n + (i ^ 1)];
        energy[i] += early[n + i] * early[n + i] + late[n + i] * late[n + i];
      }
    }
    products[block] = {direct[0] + direct[1] + direct[2] + direct[3],
                       crossed[0] - crossed[1] + crossed[2] - crossed[3]};
    energies[block] = (energy[0] + energy[1] + energy[2] + energy[3]) / 2;
  }
}

void cut_windows(const Sample* samples, int64_t origin, const int64_t* starts, size_t windows,
                 double rate, float gain, Sample* output) {
  Sample within[kFftLength];
  const std::complex<double> step = std::polar(1.0, rate);
  std::complex<double> turn = gain;
  for (Sample& factor : within) {
    factor = Sample(turn);
    turn *= step;
  }
  for (size_t window = 0; window < windows; ++window, output += kFftLength) {
    const Sample first(std::polar(1.0, rate * starts[window]));
    const Sample* input = samples + (origin + starts[window]);
    for (int n = 0; n < kFftLength; ++n) output[n] = input[n] * (first * within[n]);
  }
}

void phase_ramp(Sample turn, float slope, Sample* factors) {
  // Each pass doubles the part that is known, so that its products do not wait for each other.
  Sample step = std::polar(1.0f, slope);
  factors[0] = turn * std::polar(1.0f, -slope * (kFftLength / 2));
  for (int known = 1; known < kFftLength; known *= 2, step *= step) {
    for (int k = 0; k < known; ++k) factors[known + k] = factors[k] * step;
  }
}

void solve_hermitian(const std::complex<double>* matrix, int size, std::complex<double>* rows,
                     int count) {
  // Gaussian elimination on the upper triangle of [A | b], which needs no pivoting.
  const int width = size + count;
  std::vector<std::complex<double>> table(size * width);
  for (int i = 0; i < size; ++i) {
    std::copy_n(matrix + i * size, size, &table[i * width]);
    for (int b = 0; b < count; ++b) table[i * width + size + b] = rows[b * size + i];
  }
  for (int k = 0; k < size; ++k) {
    const std::complex<double>* pivot = &table[k * width];
    const double inverse = 1 / pivot[k].real();
    for (int i = k + 1; i < size; ++i) {
      const std::complex<double> factor = std::conj(pivot[i]) * inverse;
      for (int j = i; j < width; ++j) table[i * width + j] -= factor * pivot[j];
    }
  }
  for (int i = size - 1; i >= 0; --i) {
    const std::complex<double>* equation = &table[i * width];
    for (int b = 0; b < count; ++b) {
      std::complex<double> rest = equation[size + b];
      for (int j = i + 1; j < size; ++j) rest -= equation[j] * rows[b * size + j];
      rows[b * size + i] = rest / equation[i].real();
    }
  }
}

}  // namespace turbomimo::link
