// Hard-decision decoding: each round flips the bits whose checks vote most against them.
#include "turbomimo/decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bit_flipping.cc"
#include <hwy/foreach_target.h>

#include "check_rules-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

class BitFlipping {
 public:
  BitFlipping(const Graph& graph, int iterations, const DecoderFrames& frames)
      : graph_(graph),
        iterations_(iterations),
        frames_(frames),
        signs_(graph.variables),
        votes_(graph.variables),
        margin_(1),
        admitted_(kLanes * graph.variables) {}

  void load(size_t lane, size_t frame) {
    const size_t n = graph_.variables;
    float* llr = &admitted_[lane * n];
    admit(frames_.llr + frame * n, n, kLlrLimit, llr);
    // An undecided bit counts as 0, unless the whole frame is erased.
    const bool erased = all_zero(llr, n);
    const auto signs = signs_.lane(lane);
    for (size_t i = 0; i < n; ++i) signs[i] = erased ? 0.f : llr[i] < 0 ? -1.f : 1.f;
  }

  void step() {
    if (iterations_ > 0) flip();
    margin_[0] = parity_margin(graph_, signs_.data());
  }

  bool finished(size_t lane, int steps) const {
    return steps >= iterations_ || margin_.lane(lane)[0] > 0;
  }

  // A bit keeps the size of its input LLR.
  void store(size_t lane, size_t frame, int steps) const {
    const size_t n = graph_.variables;
    const auto signs = signs_.lane(lane);
    for (size_t i = 0; i < n; ++i) {
      const float input = admitted_[lane * n + i];
      const float llr = -signs[i] * std::max(std::abs(input), 1e-6f);
      frames_.posterior[frame * n + i] = llr;
      frames_.extrinsic[frame * n + i] = llr + input;
    }
    frames_.ok[frame] = margin_.lane(lane)[0] > 0;
    frames_.iterations[frame] = std::min(steps, iterations_);
  }

 private:
  void flip() {
    V *signs = signs_.data(), *votes = votes_.data();
    std::fill_n(votes, graph_.variables, zero());
    const int32_t* variable = graph_.neighbours.data();
    for (const int degree : graph_.check_degrees) {
      V parity = splat(1);
      for (int i = 0; i < degree; ++i) parity *= signs[variable[i]];
      const V failed = IfThenElseZero(parity < zero(), splat(1));
      for (int i = 0; i < degree; ++i) votes[*variable++] += failed;
    }
    // The share of a bit's checks that fail treats bits of all degrees alike.
    V worst = splat(1e-9f);
    for (size_t i = 0; i < graph_.variables; ++i) {
      votes[i] /= splat(static_cast<float>(std::max(graph_.variable_degrees[i], 1)));
      worst = Max(worst, votes[i]);
    }
    for (size_t i = 0; i < graph_.variables; ++i) {
      signs[i] = IfThenElse(votes[i] == worst, Neg(signs[i]), signs[i]);
    }
  }

  const Graph& graph_;
  const int iterations_;
  const DecoderFrames& frames_;
  const Vectors signs_, votes_, margin_;
  std::vector<float> admitted_;  // each lane's input
};

}  // namespace

void flip_bits(const Graph& graph, int iterations, const DecoderFrames& frames) {
  BitFlipping engine(graph, iterations, frames);
  run_in_lanes<kLanes>(engine, frames.count);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(flip_bits, (const Graph& graph, int iterations, const DecoderFrames& frames),
                   (graph, iterations, frames))
#endif
