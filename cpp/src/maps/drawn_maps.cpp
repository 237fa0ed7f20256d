#include "maps/drawn_maps.hpp"

#include <algorithm>
#include <cmath>

#include "numbers.hpp"

namespace permlm::detail {

DrawnMaps::DrawnMaps(const ResponseModel& model, const Responses& responses, std::uint64_t seed,
                     const Workers& workers)
    : model_(model),
      responses_(responses),
      seed_(seed),
      columns_(counting(static_cast<Index>(responses.columns))),
      observed_(
          Vector::Constant((std::ssize(columns_) + lanes - 1) / lanes * lanes, not_a_number)) {
  if (model.linear() == nullptr) {
    model.each_trial(
        responses, columns_, seed, workers,
        [&](Index j, const Trial& trial, const Checkpoint&) { observed_[j] = trial.observed; });
    return;
  }
  const Index rows = model.plan().shuffler().rows();
  residuals_.resize(lanes, rows * observed_.size() / lanes);
  model.each_group(responses, columns_, workers, [&](Index first, const auto& group) {
    observed_.segment<lanes>(first) = group.statistics;
    residuals_.middleCols(first / lanes * rows, rows) = group.residuals;
  });
}

void DrawnMaps::each(Range draws, const Workers& workers,
                     const std::function<Visitor()>& start) const {
  model_.linear() != nullptr ? by_products(draws, workers, start)
                             : by_trials(draws, workers, start);
}

// Shuffling the basis the opposite way gives the same products as shuffling every response.
void DrawnMaps::by_products(Range draws, const Workers& workers,
                            const std::function<Visitor()>& start) const {
  const Shuffler& shuffler = model_.plan().shuffler();
  const Projection& projection = model_.linear()->projection();
  const Matrix& basis = projection.basis;
  const auto [tested, residual] = projection.df;
  const double scale = static_cast<double>(tested) / static_cast<double>(residual);
  drive(draws, workers, [&, count = tested](Queue& queue) {
    const Visitor visit = start();
    Shuffled sources = Shuffled::sources(shuffler, seed_);
    Matrix bases(basis.rows(), lanes * basis.cols());
    Tile products(lanes, bases.cols());
    Matrix maps(observed_.size(), lanes);
    while (const auto batch = queue.next()) {
      const Tile& numbers = sources(batch->begin);
      for (Index row = 0; row < basis.rows(); ++row) {
        for (Index lane = 0; lane < lanes; ++lane) {
          const auto source = static_cast<Index>(std::abs(numbers(lane, row))) - 1;
          bases.row(source).segment(lane * basis.cols(), basis.cols()) =
              std::copysign(1.0, numbers(lane, row)) * basis.row(row);
        }
      }
      shuffler.kernels().statistic_maps(
          {residuals_.data(), maps.rows() / lanes, all_columns(bases), basis.cols(), count, scale},
          products.data(), maps.data());
      for (std::uint64_t k = 0; k < batch->size(); ++k) {
        queue.checkpoint()();
        visit(batch->begin + k, maps.col(static_cast<Index>(k)).data());
      }
    }
  });
}

// A response's trial is made anew for each block of draws, so blocks are as long as memory allows.
void DrawnMaps::by_trials(Range draws, const Workers& workers,
                          const std::function<Visitor()>& start) const {
  const auto size =
      std::clamp<std::uint64_t>((1 << 22) / observed_.size() / lanes * lanes, 64, 2048);
  Matrix maps;
  for (Range block{draws.begin, draws.begin}; block.end < draws.end;) {
    block = {block.end, std::min(block.end + size, draws.end)};
    const auto count = static_cast<Index>(block.size());
    const std::uint64_t before = block.begin - draws.begin;
    const auto report = [&](std::uint64_t done) {
      workers.report(before + block.size() * done / columns_.size());
    };
    maps.setZero(observed_.size(), (count + lanes - 1) / lanes * lanes);
    model_.each_trial(responses_, columns_, seed_, {workers.count, report},
                      [&](Index j, const Trial& trial, const Checkpoint& checkpoint) {
                        const Trial::Statistics statistics = trial.start();
                        for (Index first = 0; first < count; first += lanes) {
                          checkpoint();
                          const Lanes found = statistics(block.begin + first, checkpoint);
                          require_numbers(found);
                          maps.row(j).segment<lanes>(first) = found.transpose();
                        }
                      });
    const auto work = [&](Queue& queue) {
      const Visitor visit = start();
      while (const auto draw = queue.next()) {
        visit(draw->begin, maps.col(static_cast<Index>(draw->begin - block.begin)).data());
      }
    };
    drive(block, {workers.count, [&](std::uint64_t) { report(columns_.size()); }}, work, 1);
  }
}

}  // namespace permlm::detail
