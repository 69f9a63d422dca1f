module invaskit_factorizations
  use, intrinsic :: iso_c_binding, only: c_int, c_loc, c_null_ptr, c_ptr
  use invaskit_calls, only: cols, column, dp, flag, i8, library_call, location, rows
  use invaskit_constants, only: INVASKIT_SQRT_INVERSE, INVASKIT_SQRT_TRANSPOSE
  use invaskit_handles, only: a_factors, address, adopt, call_on, count_of
  use invaskit_matrices, only: invaskit_matrix
  use invaskit_raw, only: c_invaskit_factor, c_invaskit_inverse_diagonal, &
      c_invaskit_inverse_error, c_invaskit_leave_one_out, c_invaskit_logdet, c_invaskit_simulate, &
      c_invaskit_solve, c_invaskit_sqrt_apply
  use invaskit_settings, only: invaskit_options
  use invaskit_storage, only: storable
  use invaskit_trees, only: require_product
  implicit none
  private

  ! A factorization of A = K~ + diag(lambda).
  type, public, extends(storable) :: invaskit_factors
  contains
    generic :: create => create_one, create_many
    generic :: solve => solve_one, solve_many
    generic :: sqrt_apply => sqrt_one, sqrt_many
    procedure :: logdet, inverse_error, simulate, inverse_diagonal, leave_one_out
    procedure, nopass :: stored_kind
    procedure, private :: create_one, create_many, solve_one, solve_many, sqrt_one, sqrt_many
  end type invaskit_factors

contains

  pure integer function stored_kind()
    stored_kind = a_factors
  end function stored_kind

  subroutine create_many(self, matrix, lambda, options, stat, errmsg)
    class(invaskit_factors), intent(inout) :: self
    type(invaskit_matrix), intent(in) :: matrix
    real(dp), intent(in) :: lambda(:)
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_factor(address(matrix), size(lambda, kind=i8), lambda, address(options), &
                               made)
    call adopt(self, a_factors, made, call_on("matrix", matrix), status, stat, errmsg)
  end subroutine create_many

  subroutine create_one(self, matrix, lambda, options, stat, errmsg)
    class(invaskit_factors), intent(inout) :: self
    type(invaskit_matrix), intent(in) :: matrix
    real(dp), intent(in) :: lambda
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call create_many(self, matrix, [lambda], options, stat, errmsg)
  end subroutine create_one

  ! x = A^-1 b.
  subroutine solve_many(self, b, x, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    real(dp), intent(in) :: b(:, :)
    real(dp), intent(inout) :: x(:, :)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("factors", self)
    call require_product(checks, self, b, x)
    status = c_invaskit_solve(address(self), checks%checked_count(cols(b)), b, rows(b), x, rows(x))
    call checks%finish(status, stat, errmsg)
  end subroutine solve_many

  subroutine solve_one(self, b, x, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    real(dp), intent(in), target :: b(:)
    real(dp), intent(inout), target :: x(:)
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call solve_many(self, column(b), column(x), stat, errmsg)
  end subroutine solve_one

  ! log |det A|. The one-sided form requires `sign`.
  real(dp) function logdet(self, sign, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    integer(c_int), intent(out), target, optional :: sign
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(c_ptr) :: sign_at
    checks = call_on("factors", self)
    sign_at = c_null_ptr
    if (present(sign)) sign_at = c_loc(sign)
    logdet = 0
    call checks%finish(c_invaskit_logdet(address(self), logdet, sign_at), stat, errmsg)
  end function logdet

  ! |w - A^-1 A w| / |w| for a random w.
  real(dp) function inverse_error(self, options, stat, errmsg) result(error)
    class(invaskit_factors), intent(in) :: self
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    checks = call_on("factors", self)
    error = 0
    call checks%finish(c_invaskit_inverse_error(address(self), address(options), error), stat, &
                       errmsg)
  end function inverse_error

  ! y = W x, where W W' = A; or the same with W', W^-1 or W^-T.
  subroutine sqrt_many(self, x, y, transpose, inverse, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(inout) :: y(:, :)
    logical, intent(in), optional :: transpose, inverse
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: flags, status
    checks = call_on("factors", self)
    call require_product(checks, self, x, y)
    flags = flag(transpose, INVASKIT_SQRT_TRANSPOSE) + flag(inverse, INVASKIT_SQRT_INVERSE)
    status = c_invaskit_sqrt_apply(address(self), flags, checks%checked_count(cols(x)), &
                                   x, rows(x), y, rows(y))
    call checks%finish(status, stat, errmsg)
  end subroutine sqrt_many

  subroutine sqrt_one(self, x, y, transpose, inverse, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    real(dp), intent(in), target :: x(:)
    real(dp), intent(inout), target :: y(:)
    logical, intent(in), optional :: transpose, inverse
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call sqrt_many(self, column(x), column(y), transpose, inverse, stat, errmsg)
  end subroutine sqrt_one

  ! Fills each column with a draw from N(0, A).
  subroutine simulate(self, draws, seed, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    real(dp), intent(inout) :: draws(:, :)
    integer(i8), intent(in) :: seed
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer :: status
    checks = call_on("factors", self)
    call checks%require_shape("draws", shape(draws, i8), [count_of(self, "n"), cols(draws)])
    status = c_invaskit_simulate(address(self), seed, checks%checked_count(cols(draws)), &
                                 draws, rows(draws))
    call checks%finish(status, stat, errmsg)
  end subroutine simulate

  ! The diagonal of A^-1.
  function inverse_diagonal(self, stat, errmsg) result(values)
    class(invaskit_factors), intent(in) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:)
    type(library_call) :: checks
    checks = call_on("factors", self)
    allocate (values(count_of(self, "n")), source=0.0_dp)
    call checks%finish(c_invaskit_inverse_diagonal(address(self), values), stat, errmsg)
  end function inverse_diagonal

  ! Each value less its prediction from all the others, and the variance of that difference.
  subroutine leave_one_out(self, y, residuals, variances, degrees_of_freedom, stat, errmsg)
    class(invaskit_factors), intent(in) :: self
    real(dp), intent(in) :: y(:)
    real(dp), allocatable, target, intent(out) :: residuals(:), variances(:)
    real(dp), target, intent(out) :: degrees_of_freedom
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    integer(i8) :: n
    integer :: status
    checks = call_on("factors", self)
    n = count_of(self, "n")
    call checks%require_shape("y", shape(y, i8), [n])
    allocate (residuals(n), variances(n), source=0.0_dp)
    status = c_invaskit_leave_one_out(address(self), checks%checked_vector(y, n), &
                                      location(residuals), &
                                      location(variances), c_loc(degrees_of_freedom))
    call checks%finish(status, stat, errmsg)
  end subroutine leave_one_out

end module invaskit_factorizations
