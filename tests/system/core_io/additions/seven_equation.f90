!> Wilcox's 1988 closure with five passive variables, which obey the equations of k and omega in turn.
module apexflow_seven_equation
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t, text
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_wilcox1988, only: wilcox1988_t
  implicit none (type, external)
  private

  integer, parameter :: originals(7) = [1, 2, 2, 1, 1, 2, 1]

  type, extends(wilcox1988_t), public :: seven_equation_t
  contains
    procedure :: set_up, local_terms
  end type seven_equation_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(seven_equation_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error
    integer :: v

    call self%wilcox1988_t%set_up(settings, stream, mesh, error)
    self%variables = [(self%variables(originals(v)), v=1, size(originals))]
    do v = 3, size(originals)
      self%variables(v)%name = trim(self%variables(v)%name)//"_"//text(v)
    end do
  end subroutine set_up

  pure subroutine local_terms(self, mesh, flow, pencil, source, sink, diffusivity)
    class(seven_equation_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out), dimension(chunk, size(self%variables)) :: source, sink, diffusivity

    call self%wilcox1988_t%local_terms(mesh, flow, pencil, source, sink, diffusivity)
    source(:pencil%count, 3:) = source(:pencil%count, originals(3:))
    sink(:pencil%count, 3:) = sink(:pencil%count, originals(3:))
    diffusivity(:pencil%count, 3:) = diffusivity(:pencil%count, originals(3:))
  end subroutine local_terms
end module apexflow_seven_equation
