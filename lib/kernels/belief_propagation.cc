// The schedules of belief propagation. The update rules are in check_rules-inl.h.
#include "turbomimo/decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "belief_propagation.cc"
#include <hwy/foreach_target.h>

#include "check_rules-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

template <class Rule, bool Layered>
class BeliefPropagation {
  using T = typename Rule::Element;
  using Vector = VectorOf<T>;
  using F = Format<T>;
  static constexpr hn::ScalableTag<T> d{};

 public:
  BeliefPropagation(const Graph& graph, const DecoderSettings& settings,
                    const DecoderFrames& frames)
      : graph_(graph),
        settings_(settings),
        frames_(frames),
        rule_(settings),
        posterior_(graph.variables),
        channel_(Layered ? 0 : graph.variables),
        previous_(Layered ? 0 : graph.variables),
        messages_(graph.edges()),
        spill_((2 + Rule::kSpill) * graph.largest_check),
        flags_(2),
        admitted_(kLanesOf<T> * graph.variables) {}

  void load(size_t lane, size_t frame) {
    const size_t n = graph_.variables;
    float* llr = &admitted_[lane * n];
    admit(frames_.llr + frame * n, n, F::kLargestInput, llr);
    const auto posterior = posterior_.lane(lane), channel = channel_.lane(lane);
    for (size_t i = 0; i < n; ++i) {
      posterior[i] = F::from(llr[i]);
      if (!Layered) channel[i] = posterior[i];
    }
    const float* saved = frames_.messages ? frames_.messages + frame * graph_.edges() : nullptr;
    const bool resumes = saved && !all_zero(llr, n) && !all_zero(saved, graph_.edges());
    flags_.lane(lane)[kFresh] = !resumes;
    if (resumes) resume(lane, saved);
  }

  void step() {
    if (!Layered) {
      std::swap(previous_, posterior_);
      std::copy_n(channel_.data(), graph_.variables, posterior_.data());
    }
    Sweep sweep{rule_,
                graph_.neighbours.data(),
                previous_.data(),
                posterior_.data(),
                messages_.data(),
                spill_.data(),
                flags_[kFresh] != Zero(d)};
    for_each_check(graph_, sweep);
    flags_[kFresh] = Zero(d);
    margin_is_current_ = false;
  }

  bool finished(size_t lane, int steps) {
    return steps >= settings_.iterations || (settings_.early_stop && parity_holds(lane));
  }

  void store(size_t lane, size_t frame, int steps) {
    const size_t n = graph_.variables;
    const auto posterior = posterior_.lane(lane);
    const float* HWY_RESTRICT input = &admitted_[lane * n];
    float* HWY_RESTRICT llr = frames_.posterior + frame * n;
    float* HWY_RESTRICT extrinsic = frames_.extrinsic + frame * n;
    for (size_t i = 0; i < n; ++i) llr[i] = -F::kStep * posterior[i];
    for (size_t i = 0; i < n; ++i) extrinsic[i] = llr[i] + input[i];
    frames_.ok[frame] = parity_holds(lane);
    frames_.iterations[frame] = steps;
    if (!frames_.messages) return;
    const auto messages = messages_.lane(lane);
    float* saved = frames_.messages + frame * graph_.edges();
    for (size_t edge = 0; edge < graph_.edges(); ++edge) saved[edge] = -F::kStep * messages[edge];
  }

 private:
  enum Flag { kFresh, kMargin };

  // One pass over the checks. Layered checks read the posterior that they update; flooding ones
  // read the last pass's and add up a new one.
  struct Sweep {
    const Rule rule;
    const int32_t* const neighbours;
    const Vector* const previous;
    Vector* const posterior;
    Vector* const messages;
    Vector* const spill;
    const hn::Mask<hn::ScalableTag<T>> fresh;  // masking old messages is cheaper than clearing them

    template <int Degree>
    HWY_INLINE void check(size_t edge, int degree) const {
      const int32_t* variable = neighbours + edge;
      Vector* message = messages + edge;
      PerEdge<Degree, Vector> in(spill), out(spill + degree);
      for (int i = 0; i < degree; ++i) {
        const Vector belief = (Layered ? posterior : previous)[variable[i]];
        in[i] = F::subtract(belief, IfThenZeroElse(fresh, message[i]));
      }
      rule.reply(in, out, degree, spill + 2 * degree);
      for (int i = 0; i < degree; ++i) {
        Vector& belief = posterior[variable[i]];
        belief = F::add(Layered ? in[i] : belief, out[i]);
        message[i] = out[i];
      }
    }
  };

  void resume(size_t lane, const float* saved) {
    constexpr float kLargest = hwy::HighestValue<T>();
    const auto posterior = posterior_.lane(lane), messages = messages_.lane(lane);
    for (size_t edge = 0; edge < graph_.edges(); ++edge) {
      const T message = F::from(std::clamp(-saved[edge], -F::kLargestMessage, F::kLargestMessage));
      T& belief = posterior[graph_.neighbours[edge]];
      belief = static_cast<T>(std::clamp<float>(belief + message, -kLargest, kLargest));
      messages[edge] = message;
    }
  }

  bool parity_holds(size_t lane) {
    if (!margin_is_current_) flags_[kMargin] = parity_margin(graph_, posterior_.data());
    margin_is_current_ = true;
    return flags_.lane(lane)[kMargin] > 0;
  }

  const Graph& graph_;
  const DecoderSettings& settings_;
  const DecoderFrames& frames_;
  const Rule rule_;
  VectorsOf<T> posterior_, channel_, previous_, messages_, spill_, flags_;
  std::vector<float> admitted_;  // each lane's input
  bool margin_is_current_ = false;
};

template <class Rule>
void run(const Graph& graph, const DecoderSettings& settings, const DecoderFrames& frames) {
  constexpr size_t kWidth = kLanesOf<typename Rule::Element>;
  if (settings.layered) {
    BeliefPropagation<Rule, true> engine(graph, settings, frames);
    run_in_lanes<kWidth>(engine, frames.count);
  } else {
    BeliefPropagation<Rule, false> engine(graph, settings, frames);
    run_in_lanes<kWidth>(engine, frames.count);
  }
}

}  // namespace

void propagate_beliefs(const Graph& graph, const DecoderSettings& settings,
                       const DecoderFrames& frames) {
  if (!settings.min_sum) return run<SumProduct>(graph, settings, frames);
  if (settings.int16) return run<MinSum<int16_t>>(graph, settings, frames);
  run<MinSum<float>>(graph, settings, frames);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(propagate_beliefs,
                   (const Graph& graph, const DecoderSettings& settings,
                    const DecoderFrames& frames),
                   (graph, settings, frames))
#endif
