// The loops behind turbomimo/first_pass.h. The kernels that they call choose the SIMD target.
#include "turbomimo/first_pass.h"

#include <algorithm>
#include <memory>

#include "turbomimo/viterbi.h"

namespace turbomimo {
namespace {

constexpr float kClip = 32;
// Enough to fill the lanes with short codewords.
constexpr size_t kLlrsAtATime = 1 << 17;

template <class T>
std::unique_ptr<T[]> unset(size_t size) {
  return std::unique_ptr<T[]>(new T[size]);
}

void decide(const int8_t* __restrict posterior, size_t count, uint8_t* __restrict bits) {
  for (size_t i = 0; i < count; ++i) bits[i] = posterior[i] < 0;
}

}  // namespace

void decode_ldpc_packets(const Packets& packets, const std::vector<int32_t>& rows,
                         const Graph& graph, const Lifting& lifting,
                         const DecoderSettings& settings, const std::vector<int32_t>& information,
                         uint8_t* bits, bool* ok) {
  const size_t n = graph.variables, k = information.size();
  const size_t most = std::min(std::max<size_t>(kLlrsAtATime / n, 1), rows.size());
  size_t leading = 0;  // information bits that begin the codeword, as all usually do
  while (leading < k && information[leading] == static_cast<int32_t>(leading)) ++leading;
  const auto llr = unset<float>(most * n);
  const auto posterior = unset<int8_t>(most * n);
  const auto holds = unset<bool>(most);
  const auto iterations = unset<int32_t>(most);
  DecoderFrames frames{};
  frames.llr = llr.get();
  frames.posterior_bytes = posterior.get();
  frames.ok = holds.get();
  frames.iterations = iterations.get();
  for (size_t first = 0; first < rows.size(); first += most) {
    frames.count = std::min(most, rows.size() - first);
    filter_packets(packets, &rows[first], frames.count, kClip, llr.get());
    propagate_beliefs(graph, lifting, settings, frames);
    for (size_t i = 0; i < frames.count; ++i) {
      uint8_t* own = bits + rows[first + i] * k;
      decide(&posterior[i * n], leading, own);
      for (size_t bit = leading; bit < k; ++bit) own[bit] = posterior[i * n + information[bit]] < 0;
      ok[rows[first + i]] = holds[i];
    }
  }
}

void decode_convolutional_packets(const Packets& packets, const std::vector<int32_t>& rows,
                                  const int32_t* steps, size_t encoders, uint8_t* bits) {
  const size_t n = packets.placement.n;
  const auto llr = unset<float>(n), apart = unset<float>(n / encoders);
  const auto decoded = unset<uint8_t>(n / encoders / 2);
  for (const int32_t row : rows) {
    filter_packets(packets, &row, 1, kClip, llr.get());
    const size_t length = steps[row];
    uint8_t* own = bits + row * (n / 2);
    bool usable;
    if (encoders == 1) {
      viterbi({1, length, llr.get(), steps + row, true}, own, &usable);
      continue;
    }
    for (size_t encoder = 0; encoder < encoders; ++encoder) {
      for (size_t step = 0; step < length; ++step) {
        std::copy_n(&llr[2 * (step * encoders + encoder)], 2, &apart[2 * step]);
      }
      viterbi({1, length, apart.get(), steps + row, true}, decoded.get(), &usable);
      for (size_t step = 0; step < length; ++step) own[step * encoders + encoder] = decoded[step];
    }
  }
}

}  // namespace turbomimo
