// Finds the ends of runs of ten equal periods. wifi/detection.py states the method.
#include <algorithm>
#include <cmath>

#include "ofdm.h"

namespace turbomimo {
namespace {

constexpr size_t kPeriods = 9;  // that have a successor within the field
// For a sum of correlations over the root of their number. Noise reaches it once in exp(13) trials,
// and a frame that is too weak to reach it is too weak for its header.
constexpr float kThreshold = 0.95f;
constexpr float kClear = 0.8f;  // two periods with this correlation are enough

// The sums of the correlations of two, four and nine periods from each on.
struct Sums {
  Sums(const Sample* alike, size_t count) : two(count - 1), four(count - 3), nine(count - 8) {
    for (size_t i = 0; i < two.size(); ++i) two[i] = alike[i] + alike[i + 1];
    for (size_t i = 0; i < four.size(); ++i) four[i] = two[i] + two[i + 2];
    for (size_t i = 0; i < nine.size(); ++i) nine[i] = four[i] + four[i + 4] + alike[i + 8];
  }

  std::vector<Sample> two, four, nine;
};

// How strong a field that begins at period i would be, and how much of that goes on behind it.
struct Evidence {
  Evidence(const Sums& sums, size_t i) {
    const Sample weighted = sums.nine[i] + 0.4f * (sums.four[i + 5] + sums.two[i + 7]);
    strength = std::sqrt(std::norm(weighted)) + 1e-9f;
    const Sample direction = std::conj(weighted) / strength;
    score = strength - 0.5f * (sums.four[i + kPeriods] * direction).real();
    lasting = (sums.nine[i + kPeriods] * direction).real();
  }
  float strength, score, lasting;
};

}  // namespace

std::vector<ShortTraining> find_short_training(const Sample* alike, size_t count, size_t antennas) {
  if (count < 2 * kPeriods) return {};
  const size_t starts = count - 2 * kPeriods + 1;
  const Sums sums(alike, count);
  const float bar = kThreshold * kThreshold / static_cast<float>(antennas);
  std::vector<float> scores(starts);
  std::vector<size_t> high;
  for (size_t i = 0; i < starts; ++i) {
    // A radio's gain control or squelch may take the field's start, so its end is tested too.
    if (std::norm(sums.nine[i]) > 9 * bar || std::norm(sums.four[i + 5]) > 4 * bar ||
        std::norm(sums.two[i + 7]) > 4 * kClear * kClear) {
      high.push_back(i);
      scores[i] = Evidence(sums, i).score;
    }
  }
  std::vector<ShortTraining> found;
  for (const size_t i : high) {
    const float* first = &scores[i - std::min(i, kPeakRadius)];
    const float* end = scores.data() + std::min(i + kPeakRadius + 1, starts);
    if (scores[i] < *std::max_element(first, end)) continue;
    if (const Evidence evidence(sums, i); evidence.lasting < 0.45f * evidence.strength) {
      found.push_back({i, std::abs(sums.nine[i]), std::arg(sums.nine[i] + sums.four[i + 5])});
    }
  }
  return found;
}

}  // namespace turbomimo
