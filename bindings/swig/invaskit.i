/* The one interface behind the raw R, Julia and Fortran layers. bindings/swig/regenerate runs it.
 *
 * A parameter's C type says most of what a binding needs: `const T *` is an input array, `T *` an
 * output array, `invaskit_T *` a handle and `invaskit_T **` a new reference. Two features add
 * what the types cannot, each as a list of parameter names:
 *   invaskit:scalar     the pointer is to one output value, not to an array
 *   invaskit:nullable   the pointer may be NULL
 */
%module invaskit

%{
#include <invaskit.h>
%}

%define %scalar(function, names)
%feature("invaskit:scalar", names) function;
%enddef

%define %nullable(function, names)
%feature("invaskit:nullable", names) function;
%enddef

%scalar(invaskit_context_get, "value")
%scalar(invaskit_tree_get, "value")
%scalar(invaskit_matrix_get, "value")
%scalar(invaskit_factors_get, "value")
%scalar(invaskit_ridge_get, "value")
%scalar(invaskit_gp_get, "value")
%scalar(invaskit_context_placement, "cpu numa_node")
%scalar(invaskit_kernel_get, "count")
%scalar(invaskit_logdet, "log_abs sign")
%scalar(invaskit_matvec_error, "error")
%scalar(invaskit_inverse_error, "error")
%scalar(invaskit_leave_one_out, "degrees_of_freedom")
%scalar(invaskit_gp_leave_one_out, "degrees_of_freedom")
%scalar(invaskit_factors_serialize, "size")
%scalar(invaskit_ridge_serialize, "size")
%scalar(invaskit_gp_serialize, "size")

%nullable(invaskit_logdet, "sign")
%nullable(invaskit_iterate, "iterations residuals")
%nullable(invaskit_leave_one_out, "residuals variances degrees_of_freedom")
%nullable(invaskit_gp_leave_one_out, "residuals variances degrees_of_freedom")
%nullable(invaskit_gp_coefficients, "coefficients covariance")
%nullable(invaskit_gp_predict, "mean variance")
%nullable(invaskit_gp_simulate, "normals")
%nullable(invaskit_factors_serialize, "buffer")
%nullable(invaskit_ridge_serialize, "buffer")
%nullable(invaskit_gp_serialize, "buffer")

#ifdef SWIGR
%include "r/typemaps.i"
#endif

%include "invaskit.h"

/* Only Fortran has the MPI layer, and its communicators are integers. */
#ifdef INVASKIT_SWIG_MPI
%ignore invaskit_context_create_mpi;
%include "invaskit_mpi.h"
#endif
