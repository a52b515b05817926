// Decoders of 802.11's convolutional code: rate 1/2, 64 states, generators 133 and 171 (octal).
#pragma once

#include <cstddef>
#include <cstdint>

namespace turbomimo {

// Encodes from state 0, to [steps, 2] bits.
void convolve(const uint8_t* bits, size_t steps, uint8_t* coded);

// Every frame starts in state 0. LLRs are log P(1) / P(0).
struct TrellisFrames {
  size_t count, steps;
  const float* llr;        // [count, steps, 2]
  const int32_t* lengths;  // the steps of each frame that count
  bool terminated;         // a frame ends in state 0
};

// The likeliest input `bits` [count, steps]. A frame with NaN or only zeros is zero, and not `ok`.
void viterbi(const TrellisFrames& frames, uint8_t* bits, bool* ok);

// Max-log `extrinsic` LLRs of the coded bits, [count, steps, 2]; zero for a frame with NaN.
void max_log_bcjr(const TrellisFrames& frames, float* extrinsic);

}  // namespace turbomimo
