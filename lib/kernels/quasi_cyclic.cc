// Belief propagation on one frame at a time, with the checks of a layer across the lanes. It gives
// the results of belief_propagation.cc. The rings are explained in lifting.h.
#include "turbomimo/decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "quasi_cyclic.cc"
#include <hwy/foreach_target.h>

#include "check_rules-inl.h"
#include "rings-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

template <class Rule, bool Layered>
class ChecksInLanes {
  using T = typename Rule::Element;
  using Vector = VectorOf<T>;
  static constexpr hn::ScalableTag<T> d{};
  static constexpr size_t kWidth = kLanesOf<T>;

 public:
  ChecksInLanes(const Rule& rule, const DecoderSettings& settings, const Graph& graph,
                const Lifting& lifting, const DecoderFrames& frames)
      : rule_(rule),
        settings_(settings),
        graph_(graph),
        frames_(frames),
        rings_(graph, lifting, frames.messages),
        channel_(Layered ? 0 : rings_.home_vectors()),
        previous_(Layered ? 0 : rings_.home_vectors()),
        spill_(Rule::kSpill * graph.largest_check),
        no_messages_(graph.largest_check) {}

  void run() {
    for (size_t index = 0; index < frames_.count; ++index) {
      const Frame<T> frame(graph_, frames_, index);
      rings_.load(frame);
      if (!Layered) std::copy_n(rings_.home(), rings_.home_vectors(), channel_.data());
      if (frame.resumes()) rings_.resume(frame);
      int steps = 0;
      bool holds = false;
      while (steps < settings_.iterations && !holds) {
        step(steps == 0 && !frame.resumes());
        holds = (++steps == settings_.iterations || settings_.early_stop) && rings_.parity_holds();
      }
      rings_.store(frame);
      frame.finish(holds, steps);
    }
  }

 private:
  // The checks of one layer. Flooding ones read the last pass's beliefs and add up new ones.
  template <bool Complete>
  struct Sweep {
    const Rule rule;
    const typename Rings<T>::Edges edges;
    const T* const previous;
    const Vector* const none;  // stands in for the old messages on a first pass, or null
    Vector* const spill;

    template <int Degree>
    HWY_INLINE void check(size_t first, int degree) const {
      for (size_t left = edges.per_circulant; left--; first += degree) {
        const Vector* old = none ? none : edges.messages + first;
        const auto receive = [&](int i) HWY_ATTR {
          const size_t edge = first + i;
          const Vector belief = Layered ? edges.read(edge) : LoadU(d, previous + edges.home[edge]);
          // An edge that is absent counts as a bit that is surely 0.
          if (Complete) return minus(belief, old[i]);
          return IfThenElse(edges.mask(edge), minus(belief, old[i]),
                            Set(d, hwy::HighestValue<T>()));
        };
        const auto send = [&](int i, Vector received, Vector reply) HWY_ATTR {
          const size_t edge = first + i;
          Vector belief =
              with_reply(Layered ? received : edges.read(edge), reply, edges.messages[edge]);
          if (!Complete) belief = IfThenElse(edges.mask(edge), belief, edges.read(edge));
          edges.write(edge, belief);
        };
        rule.template reply<Degree, !Complete>(degree, spill, receive, send);
      }
    }
  };

  HWY_NOINLINE void step(bool fresh) {
    if (!Layered) {
      std::copy_n(rings_.home(), rings_.home_vectors(), previous_.data());
      std::copy_n(channel_.data(), rings_.home_vectors(), rings_.home());
    }
    const T* previous = reinterpret_cast<const T*>(previous_.data());
    const Vector* none = fresh ? no_messages_.data() : nullptr;
    const Sweep<true> complete{rule_, rings_.edges(), previous, none, spill_.data()};
    const Sweep<false> partial{rule_, rings_.edges(), previous, none, spill_.data()};
    rings_.pass([&](size_t first, Lifting::Layer layer) HWY_ATTR {
      if (layer.complete) return visit_check(complete, first, layer.degree);
      partial.template check<0>(first, layer.degree);
    });
  }

  const Rule rule_;
  const DecoderSettings& settings_;
  const Graph& graph_;
  const DecoderFrames& frames_;
  Rings<T> rings_;
  const VectorsOf<T> channel_, previous_, spill_, no_messages_;
};

// Compares the vectors of edges that each way works on in a pass, with measured allowances.
bool checks_are_faster(const Graph& graph, const Lifting& lifting, size_t width, size_t frames,
                       bool early_stop) {
  constexpr double kWaitForLayer = 0.7;  // in vectors of checks
  constexpr double kTransposing = 1.25;
  const double vectors = (lifting.size + width - 1) / width;
  const double per_frame = lifting.tilings.at(width).to.size() * (1 + kWaitForLayer / vectors);
  // The last frames of a batch leave most lanes idle, and longer if they are the slowest.
  const size_t idle = early_stop ? 3 * width : width;
  return frames * per_frame < kTransposing * (frames + idle) / width * graph.edges();
}

}  // namespace

void propagate_beliefs(const Graph& graph, const Lifting& lifting, const DecoderSettings& settings,
                       const DecoderFrames& frames) {
  if constexpr (kLanes > 1) {
    const size_t width = kLanes * 32 / settings.bits;
    if (lifting.size && settings.across != Across::kFrames &&
        (settings.across == Across::kChecks ||
         checks_are_faster(graph, lifting, width, frames.count, settings.early_stop))) {
      return run_with_rule<ChecksInLanes>(settings, graph, lifting, frames);
    }
  }
  turbomimo::propagate_across_frames(graph, lifting, settings, frames);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(propagate_beliefs,
                   (const Graph& graph, const Lifting& lifting, const DecoderSettings& settings,
                    const DecoderFrames& frames),
                   (graph, lifting, settings, frames))
#endif
