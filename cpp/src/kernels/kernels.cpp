// Compiled once for each instruction set, with PERMLM_ISA as its namespace. Nothing here may use
// Eigen or inline code of the standard library, whose copies the linker would merge across sets.
#include "kernels/kernels.hpp"

#include "kernels/ar1.hpp"
#include "kernels/arma.hpp"
#include "kernels/autoregression.hpp"
#include "kernels/band.hpp"
#include "kernels/exponential.hpp"
#include "kernels/front.hpp"
#include "kernels/gathered.hpp"
#include "kernels/lattice.hpp"
#include "kernels/levels.hpp"
#include "kernels/linked.hpp"
#include "kernels/maps.hpp"
#include "kernels/project.hpp"
#include "kernels/responses.hpp"
#include "kernels/shuffle.hpp"
#include "kernels/symmetric.hpp"

#define PERMLM_QUOTE(name) #name
#define PERMLM_NAME(name) PERMLM_QUOTE(name)

namespace permlm::detail::PERMLM_ISA {

extern const Kernels kernels;
const Kernels kernels{
    .name = PERMLM_NAME(PERMLM_ISA),
    .shuffle = shuffle,
    .reflect = reflect,
    .squared_norm = squared_norm,
    .scale = scale,
    .exponentials = exponentials,
    .project = project,
    .multiply_gathered = multiply_gathered,
    .combine = combine,
    .take = take,
    .to_integers = to_integers,
    .subtract = subtract,
    .add_squares = add_squares,
    .pool = pool,
    .factorise = factorise,
    .cross_products = cross_products,
    .eigenvalues = eigenvalues,
    .refit_ar1 = refit_ar1,
    .minimise_profile = minimise_profile,
    .criterion_weights = criterion_weights,
    .lag_forms = lag_forms,
    .evaluate_ar = evaluate_ar,
    .differentiate_ar = differentiate_ar,
    .burg = burg,
    .recolour_ar = recolour_ar,
    .recolour_ar_transposed = recolour_ar_transposed,
    .eliminate_levels = eliminate_levels,
    .weigh_levels = weigh_levels,
    .transfer = transfer,
    .band_product = band_product,
    .band_adjoint = band_adjoint,
    .eliminate = eliminate,
    .weigh_eliminated = weigh_eliminated,
    .substitute = substitute,
    .whiten_linked = whiten_linked,
    .weigh_linked = weigh_linked,
    .evaluate_arma = evaluate_arma,
    .differentiate_arma = differentiate_arma,
    .whiten_known = whiten_known,
    .unshuffle = unshuffle,
    .statistic_maps = statistic_maps,
    .find_above = find_above,
    .count_correlations = count_correlations,
    .takes_coarse = multiplies_pairs,
    .count_scores = count_scores,
    .solve_stencil = solve_stencil,
};

}  // namespace permlm::detail::PERMLM_ISA
