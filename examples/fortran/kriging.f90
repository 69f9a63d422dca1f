! gfortran survey.f90 kriging.f90 $(pkg-config --cflags --libs invaskit-fortran)
program kriging
  use invaskit, only: invaskit_context
  use survey, only: krige, print_scores
  implicit none
  type(invaskit_context), save :: context
  call context%create()
  call print_scores(krige(context))
end program kriging
