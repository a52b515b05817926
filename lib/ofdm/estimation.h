// The estimators of estimation.py, which states their methods and makes their tables.
#pragma once

#include <vector>

#include "ofdm.h"

namespace turbomimo {

struct Timing {
  std::vector<int> carriers;
  std::vector<float> taper;  // [carriers]
  std::vector<float> costs;  // [fft_length] of an echo at each delay
};

constexpr size_t kNeighbours = 6;  // subcarriers from which a gap is filled

struct Smoothing {
  size_t measured;
  std::vector<int> carriers;    // the measured ones, then those to interpolate
  std::vector<int> band;        // the measured ones, then the gaps between them
  std::vector<float> taper;     // [band]
  std::vector<size_t> near;     // [gaps, kNeighbours], among the measured ones
  std::vector<Sample> weights;  // of those
  std::vector<float> doubt;     // [2 fft_length]: the noise floors that an echo must exceed
};

// [bursts, rows, count]: a response by link, or spectra by repeat and antenna.
struct Batch {
  const Sample* values;
  size_t bursts, rows, count;
};

// [bursts, antennas, antennas] and [bursts].
void find_whiteners(const Batch& repeated, size_t antennas, Sample* whiteners, float* dependence);

// Multiplies the antennas by each burst's matrix.
void mix_antennas(const Batch& spectra, size_t antennas, const Sample* matrices, Sample* output);

void find_shifts(const Timing& timing, const Batch& responses, int64_t* shifts);

// [bursts, links, carriers] and the variance of their error, [bursts].
void smooth_responses(const Smoothing& plan, const Batch& responses, const float* noise_var,
                      Sample* smooth, float* error);

// The inverse noise variance of a symbol with this power, where the weakest of its kind has
// `least`.
inline float pulse_weight(float power, float least) {
  return power > 2.5f * least + 1 ? 1 / (power - least) : 1;
}

}  // namespace turbomimo
