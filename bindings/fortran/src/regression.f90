module invaskit_regression
  use, intrinsic :: iso_c_binding, only: c_null_ptr, c_ptr
  use invaskit_calls, only: cols, column, dp, i8, layout_of, library_call, point_layout, rows
  use invaskit_contexts, only: choose_context, invaskit_context
  use invaskit_handles, only: a_ridge, address, adopt, call_on, count_of
  use invaskit_kernels, only: invaskit_kernel
  use invaskit_raw, only: c_invaskit_ridge_classes, c_invaskit_ridge_classify, &
      c_invaskit_ridge_fit, c_invaskit_ridge_fit_classes, c_invaskit_ridge_predict, &
      c_invaskit_ridge_refit, c_invaskit_ridge_weights
  use invaskit_settings, only: invaskit_options
  use invaskit_storage, only: storable
  implicit none
  private

  ! A kernel ridge regression or classifier.
  type, public, extends(storable) :: invaskit_ridge
  contains
    generic :: fit => fit_one, fit_many
    generic :: predict => predict_one, predict_many
    procedure :: fit_classes, refit, classify, weights, classes
    procedure, nopass :: stored_kind
    procedure, private :: fit_one, fit_many, predict_one, predict_many
  end type invaskit_ridge

contains

  pure integer function stored_kind()
    stored_kind = a_ridge
  end function stored_kind

  ! Solves (K + lambda I) w = targets to the relative `residual`, with the exact K.
  subroutine fit_many(self, points, targets, kernel, lambda, residual, dim, options, context, &
                      stat, errmsg)
    class(invaskit_ridge), intent(inout) :: self
    real(dp), intent(in) :: points(:, :), targets(:, :), lambda, residual
    type(invaskit_kernel), intent(in) :: kernel
    integer, intent(in), optional :: dim
    type(invaskit_options), intent(in), optional :: options
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call fit_either(self, points, kernel, lambda, residual, dim, options, context, stat, errmsg, &
                    targets=targets)
  end subroutine fit_many

  subroutine fit_one(self, points, targets, kernel, lambda, residual, dim, options, context, &
                     stat, errmsg)
    class(invaskit_ridge), intent(inout) :: self
    real(dp), intent(in) :: points(:, :), lambda, residual
    real(dp), intent(in), target :: targets(:)
    type(invaskit_kernel), intent(in) :: kernel
    integer, intent(in), optional :: dim
    type(invaskit_options), intent(in), optional :: options
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call fit_either(self, points, kernel, lambda, residual, dim, options, context, stat, errmsg, &
                    targets=column(targets))
  end subroutine fit_one

  subroutine fit_classes(self, points, labels, kernel, lambda, residual, dim, options, context, &
                         stat, errmsg)
    class(invaskit_ridge), intent(inout) :: self
    real(dp), intent(in) :: points(:, :), lambda, residual
    integer(i8), intent(in) :: labels(:)
    type(invaskit_kernel), intent(in) :: kernel
    integer, intent(in), optional :: dim
    type(invaskit_options), intent(in), optional :: options
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call fit_either(self, points, kernel, lambda, residual, dim, options, context, stat, errmsg, &
                    labels=labels)
  end subroutine fit_classes

  subroutine fit_either(self, points, kernel, lambda, residual, dim, options, context, stat, &
                        errmsg, targets, labels)
    class(invaskit_ridge), intent(inout) :: self
    real(dp), intent(in) :: points(:, :), lambda, residual
    type(invaskit_kernel), intent(in) :: kernel
    integer, intent(in), optional :: dim
    type(invaskit_options), intent(in), optional :: options
    type(invaskit_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), intent(in), optional :: targets(:, :)
    integer(i8), intent(in), optional :: labels(:)
    type(library_call) :: checks
    type(invaskit_context) :: chosen
    type(point_layout) :: p
    type(c_ptr) :: made
    integer :: status
    checks = call_on("kernel", kernel)
    call choose_context(checks, context, chosen)
    p = layout_of(points, dim)
    call checks%require_points(p, p%d)
    made = c_null_ptr
    if (present(labels)) then
      call checks%require_shape("labels", shape(labels, i8), [p%n])
      status = c_invaskit_ridge_fit_classes(address(chosen), checks%checked_count(p%n), p%d, &
                                            points, &
                                            p%point_stride, p%coordinate_stride, labels, &
                                            address(kernel), lambda, residual, address(options), &
                                            made)
    else
      call checks%require_shape("targets", shape(targets, i8), [p%n, cols(targets)])
      status = c_invaskit_ridge_fit(address(chosen), checks%checked_count(p%n), p%d, points, &
                                    p%point_stride, p%coordinate_stride, cols(targets), targets, &
                                    rows(targets), address(kernel), lambda, residual, &
                                    address(options), made)
    end if
    call adopt(self, a_ridge, made, checks, status, stat, errmsg)
  end subroutine fit_either

  ! Becomes the model of the same data with another lambda, reusing the tree and the skeletons.
  subroutine refit(self, lambda, residual, options, stat, errmsg)
    class(invaskit_ridge), intent(inout) :: self
    real(dp), intent(in) :: lambda, residual
    type(invaskit_options), intent(in), optional :: options
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(c_ptr) :: made
    integer :: status
    made = c_null_ptr
    status = c_invaskit_ridge_refit(address(self), lambda, residual, address(options), made)
    call adopt(self, a_ridge, made, call_on("ridge", self), status, stat, errmsg)
  end subroutine refit

  subroutine predict_many(self, points, y, dim, stat, errmsg)
    class(invaskit_ridge), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(inout) :: y(:, :)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(point_layout) :: p
    integer :: status
    checks = call_on("ridge", self)
    p = layout_of(points, dim)
    call checks%require_points(p, count_of(self, "d"))
    call checks%require_shape("y", shape(y, i8), [p%n, count_of(self, "outputs")])
    status = c_invaskit_ridge_predict(address(self), checks%checked_count(p%n), points, &
                                      p%point_stride, p%coordinate_stride, y, rows(y))
    call checks%finish(status, stat, errmsg)
  end subroutine predict_many

  subroutine predict_one(self, points, y, dim, stat, errmsg)
    class(invaskit_ridge), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(inout), target :: y(:)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    call predict_many(self, points, column(y), dim, stat, errmsg)
  end subroutine predict_one

  subroutine classify(self, points, labels, dim, stat, errmsg)
    class(invaskit_ridge), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    integer(i8), intent(inout) :: labels(:)
    integer, intent(in), optional :: dim
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    type(library_call) :: checks
    type(point_layout) :: p
    integer :: status
    checks = call_on("ridge", self)
    p = layout_of(points, dim)
    call checks%require_points(p, count_of(self, "d"))
    call checks%require_shape("labels", shape(labels, i8), [p%n])
    status = c_invaskit_ridge_classify(address(self), checks%checked_count(p%n), points, &
                                       p%point_stride, p%coordinate_stride, labels)
    call checks%finish(status, stat, errmsg)
  end subroutine classify

  ! One row a point, and one column an output.
  function weights(self, stat, errmsg) result(values)
    class(invaskit_ridge), intent(in) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    real(dp), allocatable :: values(:, :)
    type(library_call) :: checks
    checks = call_on("ridge", self)
    allocate (values(count_of(self, "n"), count_of(self, "outputs")), source=0.0_dp)
    call checks%finish(c_invaskit_ridge_weights(address(self), values, rows(values)), stat, errmsg)
  end function weights

  ! A classifier's labels, in rising order.
  function classes(self, stat, errmsg) result(labels)
    class(invaskit_ridge), intent(in) :: self
    integer, intent(out), optional :: stat
    character(len=*), intent(inout), optional :: errmsg
    integer(i8), allocatable :: labels(:)
    type(library_call) :: checks
    checks = call_on("ridge", self)
    allocate (labels(count_of(self, "classes")), source=0_i8)
    call checks%finish(c_invaskit_ridge_classes(address(self), labels), stat, errmsg)
  end function classes

end module invaskit_regression
