// The joint relaxation by ADMM: the rows of V and each check's copy of its bits take turns.
#include "turbomimo/sdr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sdr.cc"
#include <hwy/foreach_target.h>

#include "sdr_checks-inl.h"
#include "sdr_rows-inl.h"
#include "sdr_setup-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

constexpr int kIterationsPerStep = 8;  // between looks at the stopping rule
constexpr float kLargestBias = 1e12f;  // pins a bit, and its square is still a float

template <int Rank, int Parts, bool Qam>
class Solver {
 public:
  Solver(const Model& model, const Graph& graph, const SdrSettings& settings,
         const SdrFrames& frames)
      : model_(model),
        shape_(model.constellation),
        graph_(graph),
        settings_(settings),
        frames_(frames),
        bits_(model.snapshots * shape_.bits()),
        first_unsent_(2 * bits_ - model.snapshots * shape_.axes()),
        is_linear_(shape_.antennas == 1 && !Qam),
        rows_(shape_, model.snapshots),
        x_(graph.variables),
        earlier_x_(graph.variables),
        target_(graph.variables),
        bias_(graph.variables),
        memory_(graph.edges()),
        spill_(graph.largest_check),
        gauges_(kGauges),
        degrees_(graph.variable_degrees.begin(), graph.variable_degrees.end()),
        linear_(graph.variables),
        first_rows_(first_rows(shape_.bits(), Rank)) {}

  void load(size_t lane, size_t frame) {
    const size_t row = model_.rows[frame], size = shape_.antennas * shape_.antennas;
    const float* prior = frames_.prior ? frames_.prior + frame * graph_.variables : nullptr;
    penalties_[lane] =
        std::max(settings_.penalty * cost_scale(model_, row, prior, graph_.variables), 1e-30f);
    const float scale = 1 / penalties_[lane];
    const auto gram = rows_.gram.lane(lane), bias = bias_.lane(lane), target = target_.lane(lane);
    for (size_t snapshot = 0; snapshot < model_.snapshots; ++snapshot) {
      const float* packed = model_.gram.at(row, snapshot);
      const float weight = *model_.weight.at(row, snapshot) * scale;
      for (size_t i = 0; i < size; ++i) gram[snapshot * size + i] = packed[i] * weight;
    }
    find_linear_terms(model_, row, linear_.data());
    for (size_t i = 0; i < graph_.variables; ++i) {
      const float term = (linear_[i] - (prior ? prior[i] / 4 : 0)) * scale;
      target[i] = bias[i] = std::clamp(term, -kLargestBias, kLargestBias);
    }
    gauges_.lane(lane)[kFresh] = 1;
  }

  void step() {
    const Mask fresh = gauges_[kFresh] != zero();
    if (!AllFalse(kFloats, fresh)) restart(fresh);
    gauges_[kFresh] = zero();

    for (int i = 1; i < kIterationsPerStep; ++i) iterate<false>();
    const V disagreement = iterate<true>();
    V movement = zero();
    for (size_t i = 0; i < graph_.variables; ++i) {
      const V change = x_[i] - earlier_x_[i];
      movement = MulAdd(change, change, movement);
      earlier_x_[i] = x_[i];
    }
    gauges_[kMovement] = Sqrt(movement * splat(1.f / graph_.variables));
    gauges_[kDisagreement] = Sqrt(disagreement * splat(1.f / std::max<size_t>(graph_.edges(), 1)));
    if (settings_.stop_at_codeword) gauges_[kMargin] = parity_margin(graph_, x_.data());
    cost_is_current_ = false;
  }

  bool finished(size_t lane, int steps) const {
    return converged(lane, steps) || gauges_.lane(lane)[kMargin] > 0 ||
           steps * kIterationsPerStep >= settings_.max_iterations;
  }

  void store(size_t lane, size_t frame, int steps) {
    const auto x = x_.lane(lane);
    float* solution = frames_.solution + frame * graph_.variables;
    for (size_t i = 0; i < graph_.variables; ++i) solution[i] = x[i];
    for (size_t i = 0; i < graph_.variables; ++i) solution[i] = std::clamp(solution[i], -1.f, 1.f);
    frames_.converged[frame] = converged(lane, steps);
    frames_.iterations[frame] = steps * kIterationsPerStep;
    if (frames_.factors) store_factors(lane, solution, frames_.factors + frame * bits_ * Rank);
    if (frames_.objective) frames_.objective[frame] = objective(lane, model_.rows[frame], solution);
  }

 private:
  enum Gauge { kFresh, kMovement, kDisagreement, kMargin, kQuadraticCost, kGauges };

  // A frame that has taken long converges slowly, so the same movement leaves it further to go.
  bool converged(size_t lane, int steps) const {
    const auto gauges = gauges_.lane(lane);
    const float slowness = 1 + 1.5f * static_cast<float>(std::min(steps, 150));
    const float distance = slowness * gauges[kMovement] + 8 * gauges[kDisagreement];
    return distance / 2 <= settings_.tolerance;  // f spans half the range of x
  }

  void restart(Mask fresh) {
    V *factors = rows_.factors.data(), *amplitudes = rows_.amplitudes.data();
    V *memory = memory_.data(), *earlier_x = earlier_x_.data();
    for (size_t snapshot = 0; snapshot < model_.snapshots; ++snapshot) {
      for (const float entry : first_rows_) {
        *factors = IfThenElse(fresh, splat(entry), *factors);
        ++factors;
      }
      for (int i = 0; Qam && i < shape_.axes() * Rank; ++i, ++amplitudes) {
        float sum = 0;
        for (int level = 0; level < shape_.bits_per_axis; ++level) {
          sum += shape_.level_weight(level) *
                 first_rows_[shape_.bit(i / Rank, level) * Rank + i % Rank];
        }
        *amplitudes = IfThenElse(fresh, splat(sum), *amplitudes);
      }
    }
    for (V* end = memory + graph_.edges(); memory != end; ++memory) {
      *memory = IfThenZeroElse(fresh, *memory);
    }
    for (V* end = earlier_x + graph_.variables; earlier_x != end; ++earlier_x) {
      *earlier_x = IfThenZeroElse(fresh, *earlier_x);
    }
  }

  template <bool Measure>
  V iterate() {
    if (!is_linear_) rows_.sweep({x_.data(), target_.data(), bias_.data(), degrees_.data()});
    for (size_t i = is_linear_ ? 0 : first_unsent_; i < graph_.variables; ++i) {
      x_[i] = clip(target_[i] * splat(1 / std::max(degrees_[i], 1e-12f)), 1);
      target_[i] = bias_[i];
    }
    return sweep_checks<Measure>(graph_, x_.data(), target_.data(), memory_.data(), spill_.data());
  }

  void store_factors(size_t lane, const float* solution, float* factors) const {
    const auto rows = rows_.factors.lane(lane);
    for (size_t i = 0; i < bits_ * Rank; ++i) factors[i] = rows[i];
    for (size_t bit = 0; is_linear_ && bit < bits_; ++bit) {
      float* row = factors + bit * Rank;
      row[0] = solution[bit];
      for (int k = 1; k < Rank; ++k) row[k] *= std::sqrt(1 - row[0] * row[0]);
    }
  }

  double objective(size_t lane, size_t row, const float* solution) {
    if (!cost_is_current_) gauges_[kQuadraticCost] = rows_.quadratic_cost();
    cost_is_current_ = true;
    find_linear_terms(model_, row, linear_.data());
    double cost = double{gauges_.lane(lane)[kQuadraticCost]} * penalties_[lane];
    for (size_t i = 0; i < first_unsent_; ++i) cost -= 2.0 * linear_[i] * solution[i];
    return cost;
  }

  const Model& model_;
  const Constellation shape_;
  const Graph& graph_;
  const SdrSettings& settings_;
  const SdrFrames& frames_;
  const size_t bits_, first_unsent_;
  // A lone antenna has no interference, so V drops out and leaves a linear programme.
  const bool is_linear_;
  const Rows<Rank, Parts, Qam> rows_;
  const Vectors x_, earlier_x_, target_, bias_, memory_, spill_, gauges_;
  const std::vector<float> degrees_;
  std::vector<float> linear_, first_rows_;
  float penalties_[kLanes] = {};
  bool cost_is_current_ = false;
};

template <int Rank, int Parts, bool Qam>
void run(const Model& model, const Graph& graph, const SdrSettings& settings,
         const SdrFrames& frames) {
  Solver<Rank, Parts, Qam> solver(model, graph, settings, frames);
  run_in_lanes<kLanes>(solver, model.frames);
}

template <int Rank>
auto for_shape(const Constellation& shape) {
  if (shape.axes_per_antenna == 1) return run<Rank, 1, false>;
  return shape.bits_per_axis == 1 ? run<Rank, 2, false> : run<Rank, 2, true>;
}

}  // namespace

void solve_sdr(const Model& model, const Graph& graph, const SdrSettings& settings,
               const SdrFrames& frames) {
  const Constellation& shape = model.constellation;
  const auto solve = settings.rank == 4   ? for_shape<4>(shape)
                     : settings.rank == 6 ? for_shape<6>(shape)
                                          : for_shape<8>(shape);
  solve(model, graph, settings, frames);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(solve_sdr,
                   (const Model& model, const Graph& graph, const SdrSettings& settings,
                    const SdrFrames& frames),
                   (model, graph, settings, frames))
#endif
