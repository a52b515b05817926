// The parity half of the joint relaxation: one facet and one multiplier for each check.
//
// A check with the facet s . x <= d - 2 and the multiplier m >= 0 adds rho max(0, excess)^2 to the
// cost, where excess = s . x - (d - 2) + m. One facet is enough, because unit rows keep x in the
// cube, and there the others then hold too.
#if defined(TURBOMIMO_SDR_CHECKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SDR_CHECKS_INL_H
#undef TURBOMIMO_SDR_CHECKS_INL_H
#else
#define TURBOMIMO_SDR_CHECKS_INL_H
#endif

#include <numeric>
#include <vector>

#include "parity_polytope-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

struct Pace {
  V penalty;    // rho
  V dual_step;  // the share of its way to max(0, excess) that a multiplier moves; plainly, 1
  V overshoot;  // of the rows; at 0.5 their steps are twice as long, and never settle
  // How firmly a check holds a variable where it is, and how much more while it pushes. If their
  // sum is below rho (2 + dual_step) / 4, a variable that only checks act on swings for ever.
  V idle_inertia, pushing_inertia;
  V nudge;  // a small pull at right angles to the last row
};

// What acts on a variable.
struct Pull {
  V force;  // minus half the slope of the cost's linear terms and of the checks' terms
  V inertia;
};

// The variables, in the order of turbomimo/sdr.h. Their edges are numbered variable by variable.
struct Variables {
  V* x;
  const V* bias;  // the force of the matched filter and the prior
  const int32_t* first_edge;
  const int32_t* check_of_edge;
  const uint8_t* meets_next;  // whether a variable shares a check with the next
  const V* sign;              // of each edge, in its check's facet
  V* excess;
  Pace pace;

  HWY_INLINE Pull pull(size_t variable) const {
    const size_t first = first_edge[variable], degree = first_edge[variable + 1] - first;
    // The commonest degree gets a loop of known length.
    return degree == 3 ? pull(variable, first, 3) : pull(variable, first, degree);
  }

  // The checks follow at once, so that the next variable sees the change.
  HWY_INLINE void move(size_t variable, V value) const {
    const size_t first = first_edge[variable], degree = first_edge[variable + 1] - first;
    const V change = value - x[variable];
    x[variable] = value;
    degree == 3 ? follow(first, 3, change) : follow(first, degree, change);
  }

 private:
  HWY_INLINE Pull pull(size_t variable, size_t first, size_t degree) const {
    V push = zero(), inertia = pace.idle_inertia * splat(static_cast<float>(degree));
    for (size_t i = 0; i < degree; ++i) {
      const V size = Max(excess[check_of_edge[first + i]], zero());
      push = MulAdd(sign[first + i], size, push);
      inertia += IfThenElseZero(size > zero(), pace.pushing_inertia);
    }
    return {NegMulAdd(pace.penalty, push, bias[variable]), inertia};
  }

  HWY_INLINE void follow(size_t first, size_t degree, V change) const {
    for (size_t i = 0; i < degree; ++i) {
      V& moved = excess[check_of_edge[first + i]];
      moved = MulAdd(sign[first + i], change, moved);
    }
  }
};

class Checks {
 public:
  explicit Checks(const Graph& graph)
      : graph_(graph),
        count_(graph.check_degrees.size()),
        first_edge_(graph.variables + 1),
        check_of_edge_(graph.edges()),
        places_(graph.edges()),
        meets_next_(graph.variables),
        signs_(graph.edges()),
        excess_(count_),
        multipliers_(count_),
        spill_(graph.largest_check) {
    std::partial_sum(graph.variable_degrees.begin(), graph.variable_degrees.end(),
                     first_edge_.begin() + 1);
    std::vector<int32_t> next = first_edge_;
    for (size_t check = 0, edge = 0; check < count_; ++check) {
      for (int i = 0; i < graph.check_degrees[check]; ++i, ++edge) {
        places_[edge] = next[graph.neighbours[edge]]++;
        check_of_edge_[places_[edge]] = static_cast<int32_t>(check);
      }
    }
    const auto checks_of = [&](size_t variable) {
      return check_of_edge_.begin() + first_edge_[variable];
    };
    for (size_t i = 1; i < graph.variables; ++i) {
      const auto own = checks_of(i);
      meets_next_[i - 1] = std::find_first_of(checks_of(i - 1), own, own, checks_of(i + 1)) != own;
    }
  }

  Variables around(V* x, const V* bias, const Pace& pace) const {
    return {x,
            bias,
            first_edge_.data(),
            check_of_edge_.data(),
            meets_next_.data(),
            signs_.data(),
            excess_.data(),
            pace};
  }

  // A multiplier counts in units of the penalty, so it is rescaled when that changes.
  void rescale(V factor) const {
    for (size_t check = 0; check < count_; ++check) {
      const V change = multipliers_[check] * (factor - splat(1));
      multipliers_[check] += change;
      excess_[check] += change;
    }
  }

  void restart(Mask fresh) const {
    for (size_t check = 0; check < count_; ++check) {
      excess_[check] = IfThenZeroElse(fresh, excess_[check]);
      multipliers_[check] = IfThenZeroElse(fresh, multipliers_[check]);
    }
  }

  void update_multipliers(V step) const {
    V *excess = excess_.data(), *multiplier = multipliers_.data();
    for (const V* end = excess + count_; excess != end; ++excess, ++multiplier) {
      const V updated = updated_multiplier(*multiplier, *excess, step);
      *excess += updated - *multiplier;
      *multiplier = updated;
    }
  }

  // Updates the multipliers and chooses the facets afresh. Returns the rms of the residuals
  // max(0, excess) - m, which are zero once x is in the polytope and on each facet that pushes it.
  HWY_NOINLINE V update_facets(const V* x, V step) const {
    FacetSweep sweep{graph_.neighbours.data(), places_.data(), x,   signs_.data(), excess_.data(),
                     multipliers_.data(),      spill_.data(),  step};
    for_each_check(graph_, sweep);
    return Sqrt(sweep.residual * splat(1.f / std::max<size_t>(count_, 1)));
  }

 private:
  static HWY_INLINE V updated_multiplier(V multiplier, V excess, V step) {
    return Max(MulAdd(step, Max(excess, zero()) - multiplier, multiplier), zero());
  }

  struct FacetSweep {
    const int32_t *const neighbours, *const places;
    const V* const x;
    V *const signs, *excess, *multipliers, *const spill;
    const V step;
    V residual = zero();

    template <int Degree>
    HWY_INLINE void check(size_t edge, int degree) {
      const int32_t *variable = neighbours + edge, *place = places + edge;
      const V multiplier = updated_multiplier(*multipliers, *excess, step);
      // The point is x before the old facet pushed it back, so a facet stays while it pushes. A
      // third of this distance would be the plain choice, and lets facets chatter.
      const V push = multiplier * splat(3 / static_cast<float>(degree));
      PerEdge<Degree> word(spill);
      for (int i = 0; i < degree; ++i) word[i] = MulAdd(push, signs[place[i]], x[variable[i]]);
      round_to_odd_word(word, degree);
      V sum = multiplier - splat(static_cast<float>(degree - 2));
      for (int i = 0; i < degree; ++i) {
        sum = MulAdd(word[i], x[variable[i]], sum);
        signs[place[i]] = word[i];
      }
      *excess++ = sum;
      *multipliers++ = multiplier;
      const V change = Max(sum, zero()) - multiplier;
      residual = MulAdd(change, change, residual);
    }
  };

  const Graph& graph_;
  const size_t count_;
  std::vector<int32_t> first_edge_, check_of_edge_;
  std::vector<int32_t> places_;  // of the graph's edges, among those numbered by variable
  std::vector<uint8_t> meets_next_;
  const Vectors signs_, excess_, multipliers_, spill_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
