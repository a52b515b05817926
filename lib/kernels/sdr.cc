// The joint relaxation by ADMM: the rows of V and each check's copy of its bits take turns.
#include "turbomimo/sdr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sdr.cc"
#include <hwy/foreach_target.h>

#include <cmath>
#include <random>

#include "parity_polytope-inl.h"
#include "sdr_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

constexpr int kIterationsPerStep = 8;    // between looks at the stopping rule
constexpr float kOverRelaxation = 1.6f;  // 1.8 is a little faster, but can cycle
constexpr float kLargestBias = 1e12f;    // pins a bit, and its square is still a float

// The checks' turn. Each edge holds one number, from which both its copy and its dual follow.
template <bool Measure>
struct CheckSweep {
  const int32_t* const neighbours;
  const V* const x;
  V* const target;
  V* const memory;
  V* const spill;
  V disagreement = zero();

  template <int Degree>
  HWY_INLINE void check(size_t edge, int degree) {
    const int32_t* variable = neighbours + edge;
    const V relaxation = splat(kOverRelaxation);
    PerEdge<Degree> w(spill);
    for (int i = 0; i < degree; ++i) w[i] = MulAdd(relaxation, x[variable[i]], memory[edge + i]);
    const ParityProjection<Degree> project(w, degree);
    V sum = zero();
    for (int i = 0; i < degree; ++i) {
      const V copy = project(w[i]);
      memory[edge + i] = NegMulAdd(relaxation, copy, w[i]);
      target[variable[i]] += MulSub(splat(2), copy, w[i]);
      if (Measure) sum = MulAdd(copy - x[variable[i]], copy - x[variable[i]], sum);
    }
    if (Measure) disagreement += sum;
  }
};

template <bool Measure>
HWY_NOINLINE V sweep_checks(const Graph& graph, const V* x, V* target, V* memory, V* spill) {
  CheckSweep<Measure> sweep{graph.neighbours.data(), x, target, memory, spill};
  for_each_check(graph, sweep);
  return sweep.disagreement;
}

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
        first_rows_(shape_.bits() * Rank) {
    choose_first_rows();
  }

  void load(size_t lane, size_t frame) {
    const size_t row = model_.rows[frame], size = shape_.antennas * shape_.antennas;
    const float* prior = frames_.prior ? frames_.prior + frame * graph_.variables : nullptr;
    const float scale = 1 / (penalties_[lane] = penalty(row, prior));
    const auto gram = rows_.gram.lane(lane), bias = bias_.lane(lane), target = target_.lane(lane);
    for (size_t snapshot = 0; snapshot < model_.snapshots; ++snapshot) {
      const float* packed = model_.gram.at(row, snapshot);
      const float weight = *model_.weight.at(row, snapshot) * scale;
      for (size_t i = 0; i < size; ++i) gram[snapshot * size + i] = packed[i] * weight;
    }
    find_linear_terms(row);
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

  // Fixed pseudo-random unit rows, at right angles to the last row so that they favour no bit.
  void choose_first_rows() {
    std::minstd_rand random(1);
    for (int bit = 0; bit < shape_.bits(); ++bit) {
      float *row = &first_rows_[bit * Rank], norm = 0;
      for (int k = 1; k < Rank; ++k) {
        row[k] = static_cast<float>(random() % 2000) - 999.5f;
        norm += row[k] * row[k];
      }
      for (int k = 1; k < Rank; ++k) row[k] /= std::sqrt(norm);
    }
  }

  // The penalty follows the size of the frame's own cost, so any gain converges alike.
  float penalty(size_t row, const float* prior) const {
    const int axes = shape_.axes();
    float gain = 0, pull = 0, confidence = 0;
    for (size_t snapshot = 0; snapshot < model_.snapshots; ++snapshot) {
      const float *packed = model_.gram.at(row, snapshot),
                  *matched = model_.matched.at(row, snapshot);
      float trace = 0, sum = 0;
      for (int i = 0; i < shape_.antennas; ++i) trace += packed[i * (shape_.antennas + 1)];
      for (int axis = 0; axis < axes; ++axis) sum += std::abs(matched[axis]);
      gain += trace * *model_.weight.at(row, snapshot);
      pull += sum * *model_.weight.at(row, snapshot);
    }
    gain /= static_cast<float>(model_.snapshots * shape_.antennas);
    pull /= static_cast<float>(model_.snapshots * axes) * shape_.level_weight(0);
    for (size_t i = 0; prior && i < graph_.variables; ++i) {
      confidence += std::min(std::abs(prior[i]), 30.f);
    }
    confidence /= static_cast<float>(graph_.variables);
    return std::max(settings_.penalty * (std::max(gain, pull) + confidence / 4), 1e-30f);
  }

  // The matched filter's share of each variable's target.
  void find_linear_terms(size_t row) {
    const int axes = shape_.axes(), levels = shape_.bits_per_axis;
    for (size_t snapshot = 0; snapshot < model_.snapshots; ++snapshot) {
      const float* matched = model_.matched.at(row, snapshot);
      const float weight = *model_.weight.at(row, snapshot);
      for (int axis = 0; axis < axes; ++axis) {
        if constexpr (Qam) {
          const size_t products = bits_ + (snapshot * axes + axis) * (levels - 1) - 1;
          for (int level = 0; level < levels; ++level) {
            linear_[level ? products + level : snapshot * shape_.bits() + shape_.bit(axis, 0)] =
                matched[axis] * weight * shape_.level_weight(level);
          }
        } else {
          linear_[snapshot * axes + axis] = matched[axis] * weight;
        }
      }
    }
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
    find_linear_terms(row);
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
