!> Finds the nearest of many quadrilateral faces, in a binary tree of oriented bounding boxes.
module apexflow_face_tree
  use apexflow_kinds, only: dp
  use apexflow_metrics, only: cross
  implicit none (type, external)
  private

  !> Among faces this nearly equidistant, such as the two sides of a sheet, the one that looks at the point wins.
  real(dp), parameter :: margin = 1.0e-7_dp

  !> Four triangles about its centre, so that a warped face is the same surface in every index order.
  type, public :: quad_t
    real(dp) :: corners(3, 4), centre(3)
    real(dp) :: normal(3) !< unit, into the flow
  end type quad_t

  type :: node_t
    real(dp) :: axes(3, 3), low(3), high(3)
    integer :: face = 0 !< of a leaf
    integer :: second = 0 !< child; the first is the next node
  end type node_t

  type, public :: face_tree_t
    type(quad_t), allocatable :: faces(:)
    type(node_t), allocatable, private :: nodes(:)
  contains
    procedure :: build, find_nearest
  end type face_tree_t

contains

  subroutine build(self, faces)
    class(face_tree_t), intent(out) :: self
    type(quad_t), intent(in) :: faces(:)
    integer, allocatable :: order(:)
    integer :: n

    self%faces = faces
    if (size(faces) == 0) return
    allocate (self%nodes(2*size(faces) - 1))
    order = [(n, n=1, size(faces))]
    call grow(self, 1, order)
  end subroutine build

  recursive subroutine grow(tree, node, order)
    type(face_tree_t), intent(inout) :: tree
    integer, intent(in) :: node
    integer, intent(inout) :: order(:)
    real(dp), allocatable :: keys(:)
    real(dp) :: extent(3)
    integer :: half, d

    half = (size(order) + 1)/2
    extent = [(maxval(tree%faces(order)%centre(d)) - minval(tree%faces(order)%centre(d)), d=1, 3)]
    keys = tree%faces(order)%centre(maxloc(extent, dim=1))
    call split_at(half, keys, order)
    tree%nodes(node) = enclose(tree%faces, order, tree%faces(order(half)))
    if (size(order) == 1) then
      tree%nodes(node)%face = order(1)
    else
      tree%nodes(node)%second = node + 2*half
      call grow(tree, node + 1, order(:half))
      call grow(tree, node + 2*half, order(half + 1:))
    end if
  end subroutine grow

  !> Hoare's selection: afterwards no key before `place` is larger, and none after it smaller.
  pure subroutine split_at(place, keys, order)
    integer, intent(in) :: place
    real(dp), intent(inout) :: keys(:)
    integer, intent(inout) :: order(:)
    real(dp) :: pivot
    integer :: low, high, i, j

    low = 1
    high = size(keys)
    do while (low < high)
      pivot = keys(place)
      i = low
      j = high
      do while (i <= j)
        do while (keys(i) < pivot)
          i = i + 1
        end do
        do while (keys(j) > pivot)
          j = j - 1
        end do
        if (i > j) exit
        if (i < j) keys([i, j]) = keys([j, i])
        if (i < j) order([i, j]) = order([j, i])
        i = i + 1
        j = j - 1
      end do
      if (j < place) low = i
      if (place < i) high = j
    end do
  end subroutine split_at

  !> The box lies along a typical face, which keeps it tight round the long, thin faces of a swept edge.
  pure type(node_t) function enclose(faces, order, typical) result(node)
    type(quad_t), intent(in) :: faces(:), typical
    integer, intent(in) :: order(:)
    real(dp) :: edges(3, 4), at(3), slack
    integer :: n, corner

    edges = cshift(typical%corners, 1, dim=2) - typical%corners
    at = cross(typical%normal, edges(:, maxloc(sum(edges**2, dim=1), dim=1)))
    node%axes(:, 1) = typical%normal
    node%axes(:, 2) = at/norm2(at)
    node%axes(:, 3) = cross(node%axes(:, 1), node%axes(:, 2))
    node%low = huge(at)
    node%high = -huge(at)
    do n = 1, size(order)
      do corner = 1, 4
        at = matmul(faces(order(n))%corners(:, corner), node%axes)
        node%low = min(node%low, at)
        node%high = max(node%high, at)
      end do
    end do
    slack = 16*epsilon(at)*maxval(abs([node%low, node%high]))
    node%low = node%low - slack
    node%high = node%high + slack
  end function enclose

  !> The answer depends neither on the guess nor on the order of the faces.
  pure subroutine find_nearest(self, point, face, offset)
    class(face_tree_t), intent(in) :: self
    real(dp), intent(in) :: point(3)
    integer, intent(inout) :: face !< a guess on entry
    real(dp), intent(out) :: offset(3) !< from the nearest place on the face to the point
    real(dp) :: best, gaps(64), gap(2)
    integer :: stack(64), depth, node, children(2), guess, near

    guess = face
    best = huge(best)
    call try_face(self%faces, guess, point, best, face, offset)
    depth = 1
    stack(1) = 1
    gaps(1) = 0
    do while (depth > 0)
      node = stack(depth)
      depth = depth - 1
      if (gaps(depth + 1) > best*(1 + margin)) cycle
      if (self%nodes(node)%face == 0) then
        children = [node + 1, self%nodes(node)%second]
        gap = [squared_gap(self%nodes(children(1)), point), squared_gap(self%nodes(children(2)), point)]
        near = merge(1, 2, gap(1) <= gap(2))
        stack(depth + 1:depth + 2) = [children(3 - near), children(near)]
        gaps(depth + 1:depth + 2) = [gap(3 - near), gap(near)]
        depth = depth + 2
      else if (self%nodes(node)%face /= guess) then
        call try_face(self%faces, self%nodes(node)%face, point, best, face, offset)
      end if
    end do
  end subroutine find_nearest

  pure real(dp) function squared_gap(node, point)
    type(node_t), intent(in) :: node
    real(dp), intent(in) :: point(3)
    real(dp) :: at(3)

    at = point(1)*node%axes(1, :) + point(2)*node%axes(2, :) + point(3)*node%axes(3, :)
    squared_gap = sum(max(node%low - at, at - node%high, 0.0_dp)**2)
  end function squared_gap

  pure subroutine try_face(faces, candidate, point, best, face, offset)
    type(quad_t), intent(in) :: faces(:)
    integer, intent(in) :: candidate
    real(dp), intent(in) :: point(3)
    real(dp), intent(inout) :: best, offset(3)
    integer, intent(inout) :: face
    real(dp), parameter :: oblique(3) = sqrt([2.0_dp, 3.0_dp, 5.0_dp])
    real(dp) :: to_point(3), score

    to_point = offset_from(faces(candidate), point)
    score = sum(to_point**2)
    score = score + margin*(score - sqrt(score)*dot_product(to_point, faces(candidate)%normal))
    if (score > best) return
    if (.not. score < best) then
      if (dot_product(faces(candidate)%centre - faces(face)%centre + margin*(faces(candidate)%normal - faces(face)%normal), &
                      oblique) >= 0) return
    end if
    best = score
    face = candidate
    offset = to_point
  end subroutine try_face

  !> The nearest place lies inside a triangle, on a spoke or on the rim.
  pure function offset_from(quad, point) result(offset)
    type(quad_t), intent(in) :: quad
    real(dp), intent(in) :: point(3)
    real(dp) :: offset(3), p(3), a(3), b(3), normal(3), trials(3, 3), least
    integer :: n, t

    p = point - quad%centre
    offset = p
    least = sum(p**2)
    do n = 1, 4
      a = quad%corners(:, n) - quad%centre
      b = quad%corners(:, modulo(n, 4) + 1) - quad%centre
      trials(:, 1) = off_segment(p, a)
      trials(:, 2) = off_segment(p - a, b - a)
      trials(:, 3) = p
      normal = cross(a, b)
      if (min(triple(a, p, normal), triple(p, b, normal), triple(b - a, p - a, normal)) > 0) then
        trials(:, 3) = normal*(dot_product(p, normal)/sum(normal**2))
      end if
      do t = 1, 3
        if (sum(trials(:, t)**2) >= least) cycle
        offset = trials(:, t)
        least = sum(offset**2)
      end do
    end do
  end function offset_from

  pure real(dp) function triple(a, b, c)
    real(dp), intent(in) :: a(3), b(3), c(3)

    triple = (a(2)*b(3) - a(3)*b(2))*c(1) + (a(3)*b(1) - a(1)*b(3))*c(2) + (a(1)*b(2) - a(2)*b(1))*c(3)
  end function triple

  !> Of a segment that starts at the origin.
  pure function off_segment(point, segment) result(offset)
    real(dp), intent(in) :: point(3), segment(3)
    real(dp) :: offset(3)

    offset = point - segment*min(max(dot_product(point, segment), 0.0_dp)/max(sum(segment**2), tiny(point)), 1.0_dp)
  end function off_segment
end module apexflow_face_tree
