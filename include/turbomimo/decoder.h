// LDPC decoders. LLRs are log P(1) / P(0).
#pragma once

#include "turbomimo/graph.h"
#include "turbomimo/lifting.h"

namespace turbomimo {

// LLRs saturate here, where a float still resolves the thousandths that are added to them.
constexpr float kLlrLimit = 1e4f;
constexpr float kByteStep = 0.25f;

// What lies across the SIMD lanes: a frame each, or the checks of one quasi-cyclic frame.
enum class Across { kFaster, kFrames, kChecks };

struct DecoderSettings {
  int iterations;
  bool layered;
  bool early_stop;
  bool min_sum;  // or sum-product
  int bits;      // of an LLR: 32 for floats; for min-sum also 16, and if layered 8
  float scale;   // min-sum sends max(scale * minimum - offset, 0)
  float offset;
  Across across = Across::kFaster;  // the results are the same
};

// An infinite LLR is a known bit. A frame with NaN is decoded as an erased one: zero output, not
// ok.
struct DecoderFrames {
  size_t count;
  const float* llr;     // [count, variables]
  float* messages;      // [count, edges] to start from and to leave behind, or null
  float* posterior;     // [count, variables]
  float* extrinsic;     // [count, variables]
  bool* ok;             // every check holds and none of its bits is undecided
  int32_t* iterations;  // spent on each frame
  // Writing floats would take an 8-bit decoder as long as three passes. So in place of those two
  // arrays it writes these, in steps of -kByteStep. The second may be null.
  int8_t *posterior_bytes = nullptr, *input_bytes = nullptr;
};

void propagate_beliefs(const Graph& graph, const Lifting& lifting, const DecoderSettings& settings,
                       const DecoderFrames& frames);

// The same, whatever `settings.across` says.
void propagate_across_frames(const Graph& graph, const Lifting& lifting,
                             const DecoderSettings& settings, const DecoderFrames& frames);

// Gallager's bit flipping; with no iterations, hard decision.
void flip_bits(const Graph& graph, int iterations, const DecoderFrames& frames);

}  // namespace turbomimo
