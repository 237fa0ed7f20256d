! permlm.h for Fortran 2008. Copy this file into your project; the header explains each name.
! Give each struct its size, as in `options%size = c_sizeof(options)`. Columns count from 0.
module permlm
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: permlm_ok = 0
  integer(c_int64_t), parameter :: permlm_arma = 0, permlm_auto = 1, permlm_car1 = 2
  integer(c_int64_t), parameter :: permlm_coefficients = 0, permlm_std_errors = 1, &
    permlm_residuals = 2, permlm_error_parameters = 3, permlm_sigma = 4, permlm_loglik = 5

  type, bind(c) :: permlm_data
    integer(c_size_t) :: size = 0
    integer(c_int64_t) :: rows = 0, columns = 0
    type(c_ptr) :: response = c_null_ptr, regressors = c_null_ptr, terms = c_null_ptr
    type(c_ptr) :: steps = c_null_ptr, times = c_null_ptr, weights = c_null_ptr
    type(c_ptr) :: variance_groups = c_null_ptr
  end type

  type, bind(c) :: permlm_errors
    integer(c_size_t) :: size = 0
    integer(c_int64_t) :: process = 0, ar = 0, ma = 0, seasonal_ar = 0, seasonal_ma = 0, period = 0
    type(c_ptr) :: known = c_null_ptr
    integer(c_int64_t) :: estimator = 0, random_intercept = 0
  end type

  type, bind(c) :: permlm_hypothesis
    integer(c_size_t) :: size = 0
    integer(c_int64_t) :: count = 0
    type(c_ptr) :: columns = c_null_ptr, contrasts = c_null_ptr, values = c_null_ptr
    integer(c_int64_t) :: alternative = 0
  end type

  type, bind(c) :: permlm_options
    integer(c_size_t) :: size = 0
    integer(c_int64_t) :: seed = 0, n_resamples = 0, stop_after = 0, workers = 0, shuffle = 0
    integer(c_int64_t) :: robust = 0, plug_in = 0
    type(c_ptr) :: blocks = c_null_ptr
    integer(c_int64_t) :: whole_blocks = 0
    type(c_ptr) :: clusters = c_null_ptr
    type(c_funptr) :: progress = c_null_funptr
    type(c_ptr) :: context = c_null_ptr
  end type

  type, bind(c) :: permlm_test_result
    integer(c_size_t) :: size = 0
    real(c_double) :: statistic = 0, pvalue = 0
    integer(c_int64_t) :: n_resamples = 0, exact = 0, refitted = 0
  end type

  type, bind(c) :: permlm_table_row
    integer(c_size_t) :: size = 0
    type(c_ptr) :: term = c_null_ptr
    integer(c_int64_t) :: df = 0, residual_df = 0
    real(c_double) :: sum_sq = 0, f_statistic = 0, pvalue_parametric = 0, pvalue = 0
  end type

  type, bind(c) :: permlm_interval_result
    integer(c_size_t) :: size = 0
    real(c_double) :: estimate = 0, low = 0, high = 0
  end type

  interface
    type(c_ptr) function permlm_report_new() bind(c)
      import
    end function

    subroutine permlm_report_free(report) bind(c)
      import
      type(c_ptr), value :: report
    end subroutine

    integer(c_int64_t) function permlm_report_count(report) bind(c)
      import
      type(c_ptr), value :: report
    end function

    type(c_ptr) function permlm_report_message(report, entry) bind(c)
      import
      type(c_ptr), value :: report
      integer(c_int64_t), value :: entry
    end function

    integer(c_int) function permlm_fit(data, errors, model, report) bind(c)
      import
      type(permlm_data), intent(in) :: data
      type(permlm_errors), intent(in) :: errors
      type(c_ptr), intent(out) :: model
      type(c_ptr), value :: report
    end function

    subroutine permlm_model_free(model) bind(c)
      import
      type(c_ptr), value :: model
    end subroutine

    integer(c_int) function permlm_values(model, which, values, room, count, report) bind(c)
      import
      type(c_ptr), value :: model, report
      integer(c_int64_t), value :: which, room
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), intent(out) :: count
    end function

    integer(c_int) function permlm_test(model, hypothesis, options, result, report) bind(c)
      import
      type(c_ptr), value :: model, report
      type(permlm_hypothesis), intent(in) :: hypothesis
      type(permlm_options), intent(in) :: options
      type(permlm_test_result), intent(inout) :: result
    end function

    integer(c_int) function permlm_table(model, type, options, rows, room, count, report) bind(c)
      import
      type(c_ptr), value :: model, report
      integer(c_int64_t), value :: type, room
      type(permlm_options), intent(in) :: options
      type(permlm_table_row), intent(inout) :: rows(*)
      integer(c_int64_t), intent(out) :: count
    end function

    integer(c_int) function permlm_interval(model, hypothesis, level, options, result, report) &
        bind(c)
      import
      type(c_ptr), value :: model, report
      type(permlm_hypothesis), intent(in) :: hypothesis
      real(c_double), value :: level
      type(permlm_options), intent(in) :: options
      type(permlm_interval_result), intent(inout) :: result
    end function
  end interface

contains

  ! A message or a term's name, as a Fortran string.
  function permlm_text(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(address, letters, [huge(0)])
    text = ''
    do while (letters(len(text) + 1) /= c_null_char)
      text = text // letters(len(text) + 1)
    end do
  end function
end module
