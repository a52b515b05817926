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

Sample two(const Sample* alike) { return alike[0] + alike[1]; }
Sample four(const Sample* alike) { return two(alike) + two(alike + 2); }
Sample nine(const Sample* alike) { return four(alike) + four(alike + 4) + alike[8]; }

// How strong a field that begins here would be, and how much of that goes on behind it.
struct Evidence {
  explicit Evidence(const Sample* alike) {
    const Sample weighted = nine(alike) + 0.4f * (four(alike + 5) + two(alike + 7));
    strength = std::sqrt(std::norm(weighted)) + 1e-9f;
    const Sample direction = std::conj(weighted) / strength;
    score = strength - 0.5f * (four(alike + kPeriods) * direction).real();
    lasting = (nine(alike + kPeriods) * direction).real();
  }
  float strength, score, lasting;
};

}  // namespace

std::vector<ShortTraining> find_short_training(const Sample* alike, size_t count, size_t antennas) {
  const size_t starts = count < 2 * kPeriods ? 0 : count - 2 * kPeriods + 1;
  const float bar = kThreshold * kThreshold / static_cast<float>(antennas);
  std::vector<float> scores(starts);
  std::vector<size_t> high;
  for (size_t i = 0; i < starts; ++i) {
    // A radio's gain control or squelch may take the field's start, so its end is tested too.
    const Sample* field = alike + i;
    if (std::norm(nine(field)) > 9 * bar || std::norm(four(field + 5)) > 4 * bar ||
        std::norm(two(field + 7)) > 4 * kClear * kClear) {
      high.push_back(i);
      scores[i] = Evidence(field).score;
    }
  }
  std::vector<ShortTraining> found;
  for (const size_t i : high) {
    const float* first = &scores[i - std::min(i, kPeakRadius)];
    const float* end = scores.data() + std::min(i + kPeakRadius + 1, starts);
    if (scores[i] < *std::max_element(first, end)) continue;
    const Sample* field = alike + i;
    if (const Evidence evidence(field); evidence.lasting < 0.45f * evidence.strength) {
      found.push_back({i, std::abs(nine(field)), std::arg(nine(field) + four(field + 5))});
    }
  }
  return found;
}

}  // namespace turbomimo
