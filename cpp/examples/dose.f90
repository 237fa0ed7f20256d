! The analyses of dose.c, from Fortran.
!
!   dose_fortran [SEED] < dose.txt
program dose
  use, intrinsic :: iso_fortran_env, only: error_unit
  use permlm
  implicit none

  character(*), parameter :: line = '(a, 3es22.12e3)'
  character(40, c_char), target :: terms = '1, dose, treated, dose:treated' // c_null_char
  integer(c_int64_t), target :: column = 3
  real(c_double), allocatable, target :: x(:, :), y(:)
  real(c_double) :: rho(1)
  character(20) :: seed
  integer(c_int64_t) :: n, i, found
  type(c_ptr) :: model, report
  type(permlm_data) :: data
  type(permlm_errors) :: ar1
  type(permlm_hypothesis) :: interaction
  type(permlm_options) :: options
  type(permlm_test_result) :: test
  type(permlm_table_row) :: rows(3)
  type(permlm_interval_result) :: interval

  read (*, *) n
  allocate (x(n, 4), y(n))
  read (*, *) (x(i, 2), x(i, 3), y(i), i=1, n)
  x(:, 1) = 1
  x(:, 4) = x(:, 2) * x(:, 3)

  data = permlm_data(c_sizeof(data), n, 4, c_loc(y), c_loc(x), c_loc(terms(1:1)))
  ar1 = permlm_errors(c_sizeof(ar1), ar=1)
  interaction = permlm_hypothesis(c_sizeof(interaction), 1, c_loc(column))
  options%size = c_sizeof(options)
  call get_command_argument(1, seed)
  if (seed /= '') read (seed, *) options%seed

  report = permlm_report_new()
  call check(permlm_fit(data, ar1, model, report))
  call check(permlm_values(model, permlm_error_parameters, rho, 1_c_int64_t, found, report))

  test%size = c_sizeof(test)
  call check(permlm_test(model, interaction, options, test, report))
  print line, 'test', rho, test%statistic, test%pvalue

  rows%size = c_sizeof(rows(1))
  call check(permlm_table(model, 2_c_int64_t, options, rows, 3_c_int64_t, found, report))
  do i = 1, found
    print line, permlm_text(rows(i)%term), rows(i)%f_statistic, rows(i)%pvalue_parametric, &
      rows(i)%pvalue
  end do

  interval%size = c_sizeof(interval)
  call check(permlm_interval(model, interaction, 0.95_c_double, options, interval, report))
  print line, 'interval', interval%estimate, interval%low, interval%high

  call permlm_model_free(model)
  call permlm_report_free(report)
  deallocate (x, y)

contains

  ! Shows the error or the warnings of a call, and stops if it failed.
  subroutine check(status)
    integer(c_int), intent(in) :: status
    integer(c_int64_t) :: k
    do k = 0, permlm_report_count(report) - 1
      write (error_unit, '(a)') permlm_text(permlm_report_message(report, k))
    end do
    if (status /= permlm_ok) stop 2
  end subroutine
end program
