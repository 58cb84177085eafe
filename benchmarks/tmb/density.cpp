// The Poisson-link gamma model with spatial and AR(1) spatiotemporal fields, and its index.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  using namespace density;
  DATA_VECTOR(catch_kg);
  DATA_VECTOR(log_area);
  DATA_IVECTOR(year);
  DATA_SPARSE_MATRIX(at_tows);  // vertices by years, to tows
  DATA_SPARSE_MATRIX(tow_vertices);
  DATA_SPARSE_MATRIX(at_cells);
  DATA_VECTOR(cell_km2);
  DATA_SPARSE_MATRIX(C);
  DATA_SPARSE_MATRIX(G);
  DATA_SPARSE_MATRIX(G2);
  PARAMETER_MATRIX(beta);
  PARAMETER_VECTOR(log_range);
  PARAMETER_VECTOR(log_sigma_omega);
  PARAMETER_VECTOR(log_sigma_epsilon);
  PARAMETER_VECTOR(rho_raw);
  PARAMETER(log_shape);
  PARAMETER_MATRIX(omega);
  PARAMETER_ARRAY(epsilon);

  Type nll = 0;
  int years = beta.rows();
  matrix<Type> eta(catch_kg.size(), 2);
  for (int k = 0; k < 2; k++) {
    Type kappa2 = 8 * exp(-2 * log_range(k));
    Eigen::SparseMatrix<Type> Q = (kappa2 * kappa2 * C + Type(2) * kappa2 * G + G2) / (Type(4 * M_PI) * kappa2);
    GMRF_t<Type> field(Q);
    vector<Type> lasting = omega.col(k);
    array<Type> yearly = epsilon.col(k);
    nll += SCALE(field, exp(log_sigma_omega(k)))(lasting);
    nll += SCALE(SEPARABLE(AR1(tanh(rho_raw(k) / 2)), field), exp(log_sigma_epsilon(k)))(yearly);
    eta.col(k) = (tow_vertices * lasting + at_tows * yearly.vec()).matrix();
  }
  Type shape = exp(log_shape);
  for (int i = 0; i < catch_kg.size(); i++) {
    Type log_groups = beta(year(i), 0) + eta(i, 0) + log_area(i);
    if (catch_kg(i) == 0) {
      nll += exp(log_groups);
    } else {
      Type log_chance = log(1 - exp(-exp(log_groups)));
      Type mean = exp(log_groups + beta(year(i), 1) + eta(i, 1) - log_chance);
      nll -= log_chance + dgamma(catch_kg(i), shape, mean / shape, true);
    }
  }
  vector<Type> log_index(years);
  for (int t = 0; t < years; t++) {
    vector<Type> both = omega.rowwise().sum();
    both += epsilon.col(0).col(t).vec() + epsilon.col(1).col(t).vec();
    vector<Type> cells = at_cells * both;
    log_index(t) = beta.row(t).sum() + log((cell_km2 * exp(cells)).sum());
  }
  ADREPORT(log_index);
  return nll;
}
