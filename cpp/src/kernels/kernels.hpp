// The hot loops, behind plain signatures. They are compiled once for each instruction set.
//
// A kernel works on `lanes` problems at once, usually consecutive draws. A *tile* holds one vector
// for each lane, interleaved (entry i of lane l is at i * lanes + l) and aligned to 64 bytes.
// Matrices are column-major; a packed triangle goes row by row.
//
// This header must hold no inline code: the linker could keep its AVX-512 copy for every caller.
#pragma once

#include <cstddef>
#include <cstdint>

namespace permlm::detail {

using Index = std::ptrdiff_t;

inline constexpr Index lanes = 8;

struct Columns {
  const double* values;
  Index rows;
  Index count;
};

struct ShuffleTask {
  const double* values;
  Index rows;
  const std::uint32_t* stratum_starts;  ///< Each row's stratum's first row; null: do not permute.
  bool flip;
  std::uint64_t seed;
  std::uint64_t first_draw;
};

/// Eight vectors under `lanes` draws.
struct GatherTask {
  const std::int32_t* sources;  ///< A tile: for each row and draw, the row of `vectors` to take.
  Index rows;
  const double* vectors;   ///< A tile with a vector to a lane. Rows may count backwards.
  const double* partners;  ///< Likewise: what each is multiplied by. These stay in place.
};

/// A weighted sum of some of many consecutive tiles.
struct CombinationTask {
  const double* tiles;
  Index rows;  ///< Of each.
  const Index* numbers;
  const double* weights;
  Index terms;  ///< At least one.
  const double* direction;
};

/// Rows of an AR(1) series that follow one another.
struct Ar1Run {
  Index first, end;
  Index gap;  ///< Which of the distinct lengths of gaps lies before it, or -1 at a series' start.
};

/// All that the AR(1) criteria owe to rho and the design alone, on a grid even in atanh(rho).
/// Every `ar1_stride`th point is coarse, and one stride at each end lies outside the search range.
struct Ar1Table {
  /// For each point: 1 - rho, the criterion's weight, two weights for each length of gap, and the
  /// packed inverse of the Cholesky factor of the whitened basis's cross products. With `ones`,
  /// each series follows: the inverse of its ones' whitened square, and the basis's slopes on them.
  const double* entries;
  Index entry_size;
  Index strides;  ///< At most 63.
  Index nuisance;
  Index columns;
  Columns probes;     ///< The basis Q, then D'DQ, where D takes first differences.
  bool wants_effect;  ///< The last whitened projection at the full minimum, for its sign.
  const Ar1Run* runs;
  Index run_count;
  Index gaps;
  const double* ones;  ///< Null, or two more probes, if each series has a level of its own.
};
inline constexpr Index ar1_stride = 4;

/// The two criteria and the effect, as curves over a grid like that of `Ar1Table`.
enum Curve : Index { reduced_curve, full_curve, effect_curve, curves };

struct ProfileTask {
  Index strides;
  double* values;  ///< A tile row for each curve at each point. The coarse points are filled in.
  void (*fill)(const void* context, Index point);
  const void* context;
};

/// Tile rows that `refit_ar1` and `minimise_profile` write. Places count grid points.
enum Ar1Output : Index {
  reduced_value,
  reduced_place,
  full_value,
  full_place,
  full_effect,
  ar1_outputs
};

/// A period of an autoregression that has no row.
struct ArHole {
  Index period;
  Index before, after;  ///< The periods of its series on either side.
  Index first;          ///< The earliest hole within its reach.
  Index band;           ///< Where its row starts in the band of the holes' precision.
  Index series;
};

struct ArTask {
  Columns data;         ///< The same for every lane, with a row for each period.
  const double* forms;  ///< Of each pair of those columns.
  Index order;
  const Index* series_starts;  ///< With the end of the last.
  Index series;
  const ArHole* holes;  ///< With one more, at the end of the band.
  Index hole_count;

  /// If the series' levels are reported: their ones, with a row for each period; for each series
  /// the forms of those with each column and then themselves; and the tile that `Products::levels`
  /// is.
  const double* ones = nullptr;
  const double* level_forms = nullptr;
  double* levels = nullptr;
};

/// Series of consecutive rows, and for each lane an autoregression.
struct LatticeTask {
  Index order;
  const Index* starts;  ///< Of the series, with the end of the last.
  Index series;
  const double*
      stages;  ///< A packed tile: the coefficients of the predictions from 1, 2, ... rows.
  const double* scales;  ///< A tile: the sd of a series' first rows, given those before them.
};
inline constexpr double largest_partial = 1 - 1e-6;

/// The sparse factor of a symmetric matrix, and the dense *front* in which it is worked out. Each
/// unknown holds a slot of the front from its first mention until it is eliminated.
struct FrontTask {
  Index pivots;
  const Index* starts;        ///< Of each pivot's entries, with the end of the last.
  const std::int32_t* slots;  ///< For each entry: the pivot's own, then the others' in order.
};

/// A banded precision matrix, and the two indicators that each of its places belongs to.
struct BandTask {
  Index places, order;
  const std::int32_t* kinds;   ///< For each place and lag from 0: which value its entry has.
  const std::int32_t* owners;  ///< Two pivots for each place. One past the last stands for none.
  const double* scales;        ///< The indicators' value at each place.
};

/// Row `to` of one tile gets `weight` times row `from` of another.
struct Transfer {
  std::int32_t to, from;
  double weight;
};

struct LevelTask {
  Index series, columns;
  bool counted;  ///< In the log determinant.
  double* products = nullptr;
  const double* variance = nullptr;
};

struct LinkTask {
  Columns data;               ///< The same for every lane.
  const std::int32_t* kinds;  ///< For each row.
};

struct FilterTask {
  Columns data;  ///< The same for every lane.
  const std::int64_t* steps;
  const Index*
      run_starts;  ///< Every row whose step is not 1 starts a run. With the last one's end.
  Index runs;
  Index longest_run;
  const double* ar;  ///< A tile of `order` rows.
  const double* ma;  ///< Likewise, starting with 1.
  Index order;
};
inline constexpr Index max_state = 129;
inline constexpr Index filter_group = 4;

/// Some responses, least extreme first, against two batches of draws.
struct ResponseTask {
  const double* responses;  ///< Columns of unit length.
  Index rows;
  const Index* members;  ///< Which of them.
  Index count;
  const double* critical;
  std::uint16_t* marks;  ///< Null, or zeros: a member gets a bit for each draw that is critical.

  /// For each batch, `columns` tiles of an orthonormal basis, of which the last are `tested`.
  const double* bases[2];
  Index columns;
  Index tested;
  bool oriented;  ///< The score takes the sign of the last product.

  /// The same in single precision, the two batches' rows side by side. Null: do without.
  const float* rough_responses;
  const float* rough_bases;
  double rough_error;  ///< Bounds the summed errors of the lengths in the two spaces.

  /// Null, or the responses times `coarse_scale`, each padded to an even length. Their products
  /// with the nuisance are then taken in integers, for which the bases need half the rough space.
  const std::int16_t* coarse_responses;
  std::int32_t* coarse_bases;
  double coarse_error;  ///< Bounds what that adds to the error of the nuisance's sum of squares.
};
inline constexpr float coarse_scale = 32767;
inline constexpr Index panel_columns = 6;

/// Groups of eight responses against a batch of draws.
struct MapTask {
  const double* responses;  ///< A tile for each group, with a response of unit length to a lane.
  Index groups;
  Columns bases;  ///< For each draw, `columns` orthonormal ones, of which the last are `tested`.
  Index columns;
  Index tested;
  double scale;  ///< The tested over the residual degrees of freedom.
};

/// Each response's counts so far, and what they carry from one response to the next.
struct Exceedances {
  std::uint64_t* own;       ///< The draws in which its score is critical,
  std::uint64_t* stepdown;  ///< and those in which it or an earlier response's is.
  double* maxima;           ///< Each draw's largest score.
  Index draws;              ///< Later lanes do not count.
};

struct Kernels {
  const char* name;

  /// Fills a tile with the draws `first_draw`, `first_draw + 1`, ... of the values.
  void (*shuffle)(const ShuffleTask& task, double* tile);

  /// Not a tile: applies I - weight v v' to one vector, where v is `direction` with 1 as its first.
  void (*reflect)(const double* direction, double weight, Index rows, double* vector);

  /// Nor these: one vector's sum of squares, and its product with a number.
  double (*squared_norm)(const double* vector, Index rows);
  void (*scale)(double* vector, Index rows, double factor);

  /// In place. The arguments are held between -700 and 700.
  void (*exponentials)(double* tile, Index rows);

  /// One row of dot products with the tile for each column.
  void (*project)(const double* tile, Columns columns, double* products);

  /// A tile row for each vector: its draws' products with its partner.
  void (*multiply_gathered)(const GatherTask& task, double* products);

  /// The sum's product with the direction, and its sum of squares.
  void (*combine)(const CombinationTask& task, double* effect, double* explained);

  /// Fills a tile with the entries of a vector that a tile of `sources` names.
  void (*take)(const std::int32_t* sources, Index rows, const double* vector, double* tile);
  void (*to_integers)(const double* tile, Index rows, std::int32_t* integers);

  /// tile -= columns * coefficients; `squares` gets the sum of squares of what is left.
  void (*subtract)(double* tile, Columns columns, const double* coefficients, double* squares);

  /// The sums of squares of a tile's rows before `split`, and from there on.
  void (*add_squares)(const double* tile, Index split, Index rows, double* before, double* after);

  /// Row c of `pooled` sums the tile rows `members[ends[c-1]]` up to `members[ends[c]]`, divided by
  /// the root of their number, which `scales[c]` gives as a factor.
  void (*pool)(const double* tile, const Index* members, const Index* ends, const double* scales,
               Index cells, double* pooled);

  /// Replaces packed symmetric matrices by L and D of L D L', with no pivot below `floor`.
  void (*factorise)(double* packed, Index size, double floor);

  /// The packed cross products of `count` consecutive tiles.
  void (*cross_products)(const double* tiles, Index rows, Index count, double* packed);

  /// The eigenvalues, in no order, of packed symmetric matrices, which are overwritten. `probe`
  /// is replaced by its coordinates along the eigenvectors.
  void (*eigenvalues)(double* packed, Index size, double* values, double* probe);

  /// Recolours the innovations in place at `rho`, and minimises the reduced and the full model's
  /// criterion. `links` has for each run the weights of the row before it and of its first
  /// innovation. `work` needs 3 * (ar1_stride * strides + 1) + (5 + 2 * gaps) * (columns + 1) rows,
  /// and with ones 5 more for each run.
  void (*refit_ar1)(const Ar1Table& table, double rho, const double* links, double* innovations,
                    double* work, double* output);

  /// The same minima of any curves, whose finer points are asked for as they are needed.
  void (*minimise_profile)(const ProfileTask& task, double* output);

  /// From the factorised cross products of columns and then a response, which are overwritten: the
  /// derivatives by them of the criterion that `full` picks, by 1 or 0.
  void (*criterion_weights)(double* factor, Index size, Index nuisance, double exponent,
                            const double* full, double* weights);

  /// The forms of a tile with each of the task's columns, and then with itself.
  void (*lag_forms)(const ArTask& task, const double* series, double* forms);

  /// As `Products` has them, for each lane's polynomial or process. `own` is null or the lanes'
  /// last column: for an autoregression its forms, then with levels its forms with each series'
  /// ones, and then the series itself if there are holes.
  void (*evaluate_ar)(const ArTask& task, const double* own, const double* polynomial, double* work,
                      double* packed, double* log_det);
  void (*differentiate_ar)(const ArTask& task, const double* own, const double* polynomial,
                           double* work, const double* weights, double* gradient);

  /// Burg's partial autocorrelations. `forward` holds the series, and then the errors of the
  /// predictions from as many rows as the order or the series allows. `backward` is as large.
  void (*burg)(const LatticeTask& task, double* forward, double* backward, double* partials);

  /// In place: the product with the Cholesky factor of the covariance, and with its transpose.
  void (*recolour_ar)(const LatticeTask& task, double* tile);
  void (*recolour_ar_transposed)(const LatticeTask& task, double* tile);

  /// The second replaces the levels' products by their weights. Its `work` has a row for each
  /// column.
  void (*eliminate_levels)(const LevelTask& task, double* packed, double* log_det);
  void (*weigh_levels)(const LevelTask& task, const double* weights, double* work,
                       double* by_variance);

  /// Makes the transfers, or with `backwards` makes them from `to` to `from`.
  void (*transfer)(const Transfer* transfers, Index count, bool backwards, const double* source,
                   double* target);

  /// Multiplies the series by the precision, and sums the product by indicator and with the series.
  /// The series has `order` rows of zeros on either side, and `kinds` as many places before it.
  void (*band_product)(const BandTask& task, const double* values, const double* series,
                       double* product, double* sums, double* square);

  /// Adds the derivatives by the values, given those by the sums and in `by_product` by the
  /// product itself, which is overwritten.
  void (*band_adjoint)(const BandTask& task, const double* series, const double* by_sums,
                       double* by_product, double* by_values);

  /// Replaces the entries by those of L and D, and leaves in the packed `front`, which must be zero
  /// in the pivots' slots, what remains of the other unknowns. It adds to `log_det`.
  void (*eliminate)(const FrontTask& task, double* entries, double* front, double* log_det);

  /// Given in `front` the symmetric weights of what remains: replaces the factor by the derivatives
  /// by the first entries of the weighted sum, plus `counted` times the log determinant. As
  /// many rows as the front has slots are needed before it.
  void (*weigh_eliminated)(const FrontTask& task, double counted, double* entries, double* front);

  /// Forward substitution with one factor, whose pivots are reciprocals, for a tile of sums. It has
  /// a `front` row for each slot, and takes what the pivots explain from `square`.
  void (*substitute)(const FrontTask& task, const double* factor, const double* sums, double* front,
                     double* square);

  /// Whitens rows of which each leans on the one before: by its kind's link, and then its scale.
  void (*whiten_linked)(const LinkTask& task, const double* links, const double* scales,
                        const double* own, double* whitened);

  /// Adds for each kind the derivatives of the weighted cross products by its link and its scale,
  /// the first over minus twice the scale and the second times half of it.
  void (*weigh_linked)(const LinkTask& task, const double* own, const double* whitened,
                       const double* weights, double* by_links, double* by_scales);

  void (*evaluate_arma)(const FilterTask& task, const double* own, double* work, double* packed,
                        double* log_det);
  void (*differentiate_arma)(const FilterTask& task, const double* own, double* work,
                             const double* weights, double* by_ar, double* by_ma);

  /// Whitens a tile without gaps by one process. `table` holds its AR coefficients, and then for
  /// each row the root of its precision and the filter's gains.
  void (*whiten_known)(const double* table, Index order, const std::int64_t* steps, Index rows,
                       const double* series, double* whitened, double* squares);

  /// Moves the rows of a basis against a tile of their `sources`, which gives the products that
  /// moving every response would. Fills a tile for each column, and one half of the rough ones.
  void (*unshuffle)(const double* sources, Columns basis, double* bases, float* rough);

  /// One map of t or F after another. `products` needs a tile row for each column of the bases.
  void (*statistic_maps)(const MapTask& task, double* products, double* maps);

  /// The places at which a map times `sign` passes the threshold, and their number. Both arrays are
  /// padded: the map to a multiple of `lanes`, with what does not pass, and `found` by `lanes`.
  Index (*find_above)(const double* map, Index size, double sign, double threshold,
                      std::int32_t* found);

  /// Counts with the partial correlations of the responses and the tested columns as scores.
  void (*count_correlations)(const ResponseTask& task, const Exceedances& counts);
  bool takes_coarse;  ///< Whether it gains by `coarse_responses`. If not, they must be null.

  /// Counts one batch, from a tile of scores with a row for each response.
  void (*count_scores)(const double* scores, const double* critical, Index responses,
                       const Exceedances& counts);

  /// In place: undoes the whitening that a `Stencil` describes, given its own weights' reciprocals.
  void (*solve_stencil)(const double* scales, const Index* starts, const double* earlier,
                        Index rows, double* tile);
};

}  // namespace permlm::detail
