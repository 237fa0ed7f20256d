/* A fit, a test, a type II table and an interval, from C.
 *
 *   dose_c [SEED] < dose.txt
 *
 * The first line holds the number of rows. Each further line holds a row in time order: a dose,
 * whether it was treated (0 or 1), and the response. The model is response ~ dose * treated, with
 * AR(1) errors. */
#include <permlm/permlm.h>
#include <stdio.h>
#include <stdlib.h>

/* Shows the error or the warnings of a call, and returns whether it succeeded. */
static int succeeded(permlm_status status, const permlm_report* report) {
  for (int64_t k = 0; k < permlm_report_count(report); ++k) {
    fprintf(stderr, "%s: %s\n", status == PERMLM_OK ? "warning" : "error",
            permlm_report_message(report, k));
  }
  return status == PERMLM_OK;
}

static int analyse(const permlm_model* model, uint64_t seed, permlm_report* report) {
  const permlm_options options = {.size = sizeof options, .seed = seed};
  const int64_t column = 3;
  const permlm_hypothesis interaction = {
      .size = sizeof interaction, .count = 1, .columns = &column};

  double rho = 0;
  permlm_test_result test = {.size = sizeof test};
  if (!succeeded(permlm_values(model, PERMLM_ERROR_PARAMETERS, &rho, 1, NULL, report), report) ||
      !succeeded(permlm_test(model, &interaction, &options, &test, report), report)) {
    return 0;
  }
  printf("test %.12g %.12g %.12g\n", rho, test.statistic, test.pvalue);

  permlm_table_row rows[3] = {{.size = sizeof rows[0]}};
  if (!succeeded(permlm_table(model, 2, &options, rows, 3, NULL, report), report)) return 0;
  for (const permlm_table_row* row = rows; row < rows + 3; ++row) {
    printf("%s %.12g %.12g %.12g\n", row->term, row->f_statistic, row->pvalue_parametric,
           row->pvalue);
  }

  permlm_interval_result interval = {.size = sizeof interval};
  if (!succeeded(permlm_interval(model, &interaction, 0.95, &options, &interval, report), report)) {
    return 0;
  }
  printf("interval %.12g %.12g %.12g\n", interval.estimate, interval.low, interval.high);
  return 1;
}

/* The four regressors and then the response, column after column; or NULL. */
static double* read_columns(size_t* rows) {
  if (scanf("%zu", rows) != 1 || *rows > 1000000) return NULL;
  const size_t n = *rows;
  double* values = calloc(5 * n + 1, sizeof *values);
  for (size_t i = 0; values != NULL && i < n; ++i) {
    if (scanf("%lf %lf %lf", &values[n + i], &values[2 * n + i], &values[4 * n + i]) != 3) {
      free(values);
      return NULL;
    }
    values[i] = 1;
    values[3 * n + i] = values[n + i] * values[2 * n + i];
  }
  return values;
}

int main(int count, char** arguments) {
  size_t rows = 0;
  double* values = read_columns(&rows);
  if (values == NULL) {
    fputs("error: give the number of rows, and then three numbers for each\n", stderr);
    return 2;
  }
  const permlm_data data = {.size = sizeof data,
                            .rows = (int64_t)rows,
                            .columns = 4,
                            .response = values + 4 * rows,
                            .regressors = values,
                            .terms = "1, dose, treated, dose:treated"};
  const permlm_errors ar1 = {.size = sizeof ar1, .ar = 1};
  permlm_report* report = permlm_report_new();
  permlm_model* model = NULL;

  const int done = succeeded(permlm_fit(&data, &ar1, &model, report), report) &&
                   analyse(model, count > 1 ? strtoull(arguments[1], NULL, 10) : 0, report);
  permlm_model_free(model);
  permlm_report_free(report);
  free(values);
  return done ? 0 : 2;
}
