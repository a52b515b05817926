// The parity half of the joint relaxation: each check projects its own copy of its bits.
#if defined(TURBOMIMO_SDR_CHECKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SDR_CHECKS_INL_H
#undef TURBOMIMO_SDR_CHECKS_INL_H
#else
#define TURBOMIMO_SDR_CHECKS_INL_H
#endif

#include "parity_polytope-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

constexpr float kOverRelaxation = 1.6f;  // 1.8 is a little faster, but can cycle

// Each edge holds one number, from which both its copy and its dual follow.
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

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
