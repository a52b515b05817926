// Soft detection over every candidate, from a table of costs that is built by doubling.
#include "turbomimo/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "full_list.cc"
#include <hwy/foreach_target.h>

#include "snapshots-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Exact sums span 80 nats, of which a prior may take this many.
constexpr float kExactPriorLimit = 30;

// The cost of every candidate. Its index holds the labels of the axes, the first axis lowest.
void tabulate(const Problems& problem, V* HWY_RESTRICT cost, V* HWY_RESTRICT coupling) {
  const int labels = problem.shape.labels();
  V amplitudes[8];
  for (int label = 0; label < labels; ++label) {
    amplitudes[label] = splat(problem.shape.amplitude(label));
  }
  cost[0] = zero();
  size_t size = 1;
  for (int axis = 0; axis < problem.axes; ++axis, size *= labels) {
    const V* gram = &problem.gram[axis * problem.axes];
    // The slope of the cost along this axis, for each choice on the earlier ones.
    coupling[0] = splat(-2) * problem.matched[axis];
    size_t filled = 1;
    for (int other = 0; other < axis; ++other, filled *= labels) {
      for (int label = labels - 1; label >= 0; --label) {
        const V term = (gram[other] + gram[other]) * amplitudes[label];
        for (size_t i = 0; i < filled; ++i) coupling[label * filled + i] = coupling[i] + term;
      }
    }
    for (int label = labels - 1; label >= 0; --label) {
      const V x = amplitudes[label];
      const V own = MulAdd(gram[axis] * x, x, problem.prior_cost(axis, label));
      for (size_t i = 0; i < size; ++i)
        cost[label * size + i] = MulAdd(coupling[i], x, cost[i] + own);
    }
  }
}

void costs_to_likelihoods(V* table, size_t size) {
  V least[2] = {table[0], table[1]};
  for (size_t i = 2; i < size; i += 2) {
    least[0] = Min(least[0], table[i]);
    least[1] = Min(least[1], table[i + 1]);
  }
  const V best = Min(least[0], least[1]);
  for (size_t i = 0; i < size; ++i) table[i] = exp_minus(table[i] - best);
}

template <bool Exact>
HWY_INLINE V merge(V a, V b) {
  return Exact ? a + b : Min(a, b);
}

// The two halves of the table give the LLR of its top bit; merged, they are the table of the rest.
template <bool Exact>
void marginalise(Problems& problem, V* table) {
  const int levels = problem.shape.bits_per_axis;
  for (int place = problem.bits - 1; place >= 0; --place) {
    const size_t half = size_t{1} << place;
    V zeros = table[0], ones = table[half];
    table[0] = merge<Exact>(zeros, ones);
    for (size_t i = 1; i < half; ++i) {
      zeros = merge<Exact>(zeros, table[i]);
      ones = merge<Exact>(ones, table[half + i]);
      table[i] = merge<Exact>(table[i], table[half + i]);
    }
    problem.set_posterior(problem.shape.bit(place / levels, place % levels),
                          Exact ? log_ratio(ones, zeros) : zeros - ones);
  }
}

}  // namespace

void full_list(const Model& model, bool exact, const SoftBits& bits) {
  Problems problem(model, bits, exact ? kExactPriorLimit : kLlrLimit);
  const size_t size = size_t{1} << problem.bits;
  const Vectors table(size), coupling(size / problem.shape.labels());
  while (problem.next()) {
    tabulate(problem, table.data(), coupling.data());
    if (exact) {
      costs_to_likelihoods(table.data(), size);
      marginalise<true>(problem, table.data());
    } else {
      marginalise<false>(problem, table.data());
    }
    problem.write_extrinsic();
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(full_list, (const Model& model, bool exact, const SoftBits& bits),
                   (model, exact, bits))
#endif
