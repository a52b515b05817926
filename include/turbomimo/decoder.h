// LDPC decoders. LLRs are log P(1) / P(0).
#pragma once

#include "turbomimo/graph.h"

namespace turbomimo {

// LLRs saturate here, where a float still resolves the thousandths that are added to them.
constexpr float kLlrLimit = 1e4f;

struct DecoderSettings {
  int iterations;
  bool layered;
  bool early_stop;
  bool min_sum;  // or sum-product
  bool int16;    // min-sum only
  float scale;   // min-sum sends max(scale * minimum - offset, 0)
  float offset;
};

// A frame that holds NaN or Inf is decoded as an erased one: zero output, not ok.
struct DecoderFrames {
  size_t count;
  const float* llr;     // [count, variables]
  float* messages;      // [count, edges] to start from and to leave behind, or null
  float* posterior;     // [count, variables]
  float* extrinsic;     // [count, variables]
  bool* ok;             // every check holds and none of its bits is undecided
  int32_t* iterations;  // spent on each frame
};

void propagate_beliefs(const Graph& graph, const DecoderSettings& settings,
                       const DecoderFrames& frames);

// Gallager's bit flipping; with no iterations, hard decision.
void flip_bits(const Graph& graph, int iterations, const DecoderFrames& frames);

}  // namespace turbomimo
