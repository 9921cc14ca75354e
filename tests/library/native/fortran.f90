! Prints what both of FFTW's Fortran interfaces give, for a comparison with FFTW itself.
module modern
  use, intrinsic :: iso_c_binding
  implicit none
  include 'fftw3.f03'
contains
  subroutine run_modern()
    real(c_double) :: x(6, 5)
    complex(c_double_complex) :: y(4, 5)
    complex(c_float_complex), pointer :: z(:)
    type(c_ptr) :: plan, memory
    integer :: k
    plan = fftw_plan_dft_r2c_2d(5, 6, x, y, FFTW_ESTIMATE)
    x = reshape([(sin(1d0 * k * k), k = 1, 30)], [6, 5])
    call fftw_execute_dft_r2c(plan, x, y)
    call fftw_destroy_plan(plan)
    print *, real(y), aimag(y)
    memory = fftwf_alloc_complex(12_c_size_t)
    call c_f_pointer(memory, z, [12])
    plan = fftwf_plan_guru64_dft(1, [fftwf_iodim64(4, 3, 3)], 1, [fftwf_iodim64(3, 1, 1)], &
                                 z, z, FFTW_BACKWARD, FFTW_ESTIMATE)
    z = [(cmplx(k * k, -k), k = 1, 12)]
    call fftwf_execute_dft(plan, z, z)
    print *, nint(real(z)), nint(aimag(z))
    call fftwf_free(memory)
  end subroutine
end module

subroutine count_letter(letter, count)
  character :: letter
  integer :: count
  if (letter == '(') count = count + 1
end subroutine

program both
  use modern, only: run_modern
  implicit none
  include 'fftw3.f'
  external count_letter
  integer*8 :: plan
  integer :: k, success, count
  double precision :: x(6, 5, 4), r(6, 5, 4), s(6, 5, 4), t(6, 5, 4)
  double complex :: z(6, 5, 4), w(6, 5, 4), h(4, 5, 4)
  real :: a(8), b(8)
  real*10 :: e(5), f(5)
  call run_modern()
  x = reshape([(cos(1d0 * k * k), k = 1, 120)], [6, 5, 4])
  z = dcmplx(x, x * x)

  call dfftw_init_threads(success)
  call dfftw_plan_with_nthreads(2)
  call dfftw_planner_nthreads(count)
  print *, success, count
  call dfftw_plan_dft_3d(plan, 6, 5, 4, z, w, FFTW_FORWARD, FFTW_ESTIMATE)
  call dfftw_execute_dft(plan, z, w)
  print *, real(w), aimag(w)
  call dfftw_destroy_plan(plan)
  call dfftw_plan_dft_r2c(plan, 3, [6, 5, 4], x, h, FFTW_ESTIMATE)
  call dfftw_execute_dft_r2c(plan, x, h)
  print *, real(h), aimag(h)
  call dfftw_plan_many_dft_c2r(plan, 2, [6, 5], 4, h, [4, 5], 1, 20, r, [6, 5], 1, 30, FFTW_ESTIMATE)
  call dfftw_execute_dft_c2r(plan, h, r)
  print *, r
  call dfftw_plan_r2r_2d(plan, 6, 20, x, r, FFTW_REDFT10, FFTW_R2HC, FFTW_ESTIMATE)
  call dfftw_execute_r2r(plan, x, r)
  print *, r
  call dfftw_plan_guru_r2r(plan, 2, [6, 5], [1, 6], [1, 6], 1, [4], [30], [30], x, r, &
                           [FFTW_DHT, FFTW_RODFT11], FFTW_ESTIMATE)
  call dfftw_execute_r2r(plan, x, r)
  print *, r
  s = 0
  t = 0
  call dfftw_plan_guru_split_dft_r2c(plan, 2, [6, 5], [1, 6], [1, 6], 0, [0], [0], [0], x, s, t, &
                                     FFTW_ESTIMATE)
  call dfftw_execute_split_dft_r2c(plan, x, s, t)
  print *, s, t

  a = [(k * k, k = 1, 8)]
  call sfftw_plan_r2r_1d(plan, 2, a, b, FFTW_REDFT00, FFTW_ESTIMATE)
  call sfftw_execute_r2r(plan, a, b)
  e = [(k * k, k = 1, 5)]
  call lfftw_plan_r2r_1d(plan, 5, e, f, FFTW_HC2R, FFTW_ESTIMATE + FFTW_PRESERVE_INPUT)
  call lfftw_execute_r2r(plan, e, f)
  count = 0
  call dfftw_forget_wisdom()
  call dfftw_export_wisdom(count_letter, count)
  print *, b(1:2), f, count
  call dfftw_cleanup_threads()
end program
