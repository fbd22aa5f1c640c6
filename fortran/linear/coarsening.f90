!> The transfers between two levels of the implicit operator. A coarse line is the sum of up to four fine ones.
module apexflow_coarsening
  use apexflow_kinds, only: sp, lanes
  use apexflow_tiling, only: tile_t, face_line_t
  use apexflow_face_coefficients, only: add_waves, face_size
  use apexflow_line_kernels, only: subtract_couplings, block_size
  implicit none (type, external)
  private
  public :: merge_faces, merge_blocks, restrict_line, restrict_borders, prolong_borders

contains

  !> Adds the areas, or else the coefficients, of the faces that line (a, b) meets to the coarse faces that they are part of.
  pure subroutine merge_faces(fine, a, b, coarse, areas, fine_faces, coarse_faces)
    type(tile_t), intent(in) :: fine, coarse
    integer, intent(in) :: a, b
    logical, intent(in) :: areas
    real(sp), contiguous, intent(in) :: fine_faces(:, :, :, :)
    real(sp), contiguous, intent(inout) :: coarse_faces(:, :, :, :)
    type(face_line_t) :: met(5)
    real(sp) :: weight(lanes)
    integer :: n, to(2:3)
    logical :: fresh(2:3)

    met = fine%faces_met(a, b, size(fine_faces, 4))
    do n = 1, size(met)
      associate (d => met(n)%direction, at => met(n)%at, first => met(n)%first, length => met(n)%last - met(n)%first + 1)
        if (d == 0) cycle
        to = (at + 1)/2
        fresh = modulo(at, 2) == 1
        weight = 1
        if (d > 1) then
          ! An even face lies inside a pair, unless the tile ends at it.
          to(d) = at(d)/2 + 1
          if (.not. fresh(d)) weight = merge(1.0_sp, 0.0_sp, fine%extent(:, d) + 1 == at(d))
          if (all(weight < 1) .and. at(d) <= fine%size(d)) cycle
          fresh(d) = at(d) == 1 .or. .not. fresh(d) .or. all(fine%extent(:, d) + 2 /= at(d))
        end if
        if (areas) then
          call add_line(face_size, 3, length, all(fresh), weight, fine_faces(:, :, first:, d), &
                        coarse_faces(:, :, coarse%line(to(2), to(3)):, d))
        else
          call add_waves(length, all(fresh), weight, fine_faces(:, :, first:, d), coarse_faces(:, :, coarse%line(to(2), to(3)):, d))
        end if
      end associate
    end do
  end subroutine merge_faces

  pure subroutine merge_blocks(fine, a, b, coarse, fine_blocks, coarse_blocks)
    type(tile_t), intent(in) :: fine, coarse
    integer, intent(in) :: a, b
    real(sp), contiguous, intent(in) :: fine_blocks(:, :, :)
    real(sp), contiguous, intent(inout) :: coarse_blocks(:, :, :)

    call add_line(block_size, block_size, fine%size(1), modulo(a*b, 2) == 1, fine%cell_mask(a, b), &
                  fine_blocks(:, :, fine%line(a, b):), coarse_blocks(:, :, coarse%line((a + 1)/2, (b + 1)/2):))
  end subroutine merge_blocks

  !> The first `used` columns. What is `fresh` has had nothing added yet, and is overwritten.
  pure subroutine add_line(width, used, length, fresh, weight, from, to)
    integer, intent(in) :: width, used, length
    logical, intent(in) :: fresh
    real(sp), intent(in) :: weight(lanes), from(lanes, width, length)
    real(sp), intent(inout) :: to(lanes, width, length)
    integer :: k, v, l

    do k = 1, length
      do v = 1, merge(used, 0, fresh)
        !$omp simd
        do l = 1, lanes
          to(l, v, k) = weight(l)*from(l, v, k)
        end do
      end do
      do v = 1, merge(0, used, fresh)
        !$omp simd
        do l = 1, lanes
          to(l, v, k) = to(l, v, k) + weight(l)*from(l, v, k)
        end do
      end do
    end do
  end subroutine add_line

  !> After a forward sweep, what is left of an equation comes from the neighbours that changed after it was solved.
  !> This adds what line (a, b) does to the lines before it.
  pure subroutine restrict_line(fine, a, b, coarse, faces, x, forcing)
    type(tile_t), intent(in) :: fine, coarse
    integer, intent(in) :: a, b
    real(sp), contiguous, intent(in) :: faces(:, :, :, :), x(:, :, :)
    real(sp), contiguous, intent(inout) :: forcing(:, :, :)

    associate (s => fine%line(a, b), n => fine%size(1))
      if (a > 1) call subtract_couplings(n, faces(:, :, s:, 2), .true., x(:, :, s:), forcing(:, :, coarse%line(a/2, (b + 1)/2):))
      if (b > 1) call subtract_couplings(n, faces(:, :, s:, 3), .true., x(:, :, s:), forcing(:, :, coarse%line((a + 1)/2, b/2):))
    end associate
  end subroutine restrict_line

  !> Adds what the neighbours of the tiles do, once they have been exchanged.
  pure subroutine restrict_borders(fine, coarse, faces, x, forcing)
    type(tile_t), intent(in) :: fine, coarse
    real(sp), contiguous, intent(in) :: faces(:, :, :, :), x(:, :, :)
    real(sp), contiguous, intent(inout) :: forcing(:, :, :)
    real(sp) :: beyond(lanes, 5, fine%size(1))
    integer :: a, b, d, s, to, n, at(2:3)

    n = fine%size(1)
    do b = 1, fine%size(3)
      do a = 1, fine%size(2)
        at = [a, b]
        s = fine%line(a, b)
        to = coarse%line((a + 1)/2, (b + 1)/2)
        call subtract_couplings(1, faces(:, :, s, 1), .false., x(:, :, s - 1), forcing(:, :, to))
        call subtract_couplings(1, faces(:, :, s + n, 1), .true., x(:, :, s + n), forcing(:, :, to + n - 1))
        do d = 2, size(faces, 4)
          if (at(d) == 1) call subtract_couplings(n, faces(:, :, s:, d), .false., x(:, :, s - fine%stride(d):), forcing(:, :, to:))
          if (all(fine%extent(:, d) /= at(d))) cycle
          call add_line(5, 5, n, .true., merge(1.0_sp, 0.0_sp, fine%extent(:, d) == at(d)), x(:, :, s + fine%stride(d):), beyond)
          call subtract_couplings(n, faces(:, :, s + fine%stride(d):, d), .true., beyond, forcing(:, :, to:))
        end do
      end do
    end do
  end subroutine restrict_borders

  !> Gives the copies of other tiles their coarse correction. The cells take theirs in the backward sweep.
  pure subroutine prolong_borders(fine, coarse, dimensions, correction, x)
    type(tile_t), intent(in) :: fine, coarse
    integer, intent(in) :: dimensions
    real(sp), contiguous, intent(in) :: correction(:, :, :)
    real(sp), contiguous, intent(inout) :: x(:, :, :)
    real(sp) :: mask(lanes)
    integer :: a, b, d, s, from, n, at(2:3)

    n = fine%size(1)
    do b = 1, fine%size(3)
      do a = 1, fine%size(2)
        at = [a, b]
        mask = fine%cell_mask(a, b)
        s = fine%line(a, b)
        from = coarse%line((a + 1)/2, (b + 1)/2)
        do d = 2, dimensions
          if (at(d) == 1) call add_line(5, 5, n, .false., mask, correction(:, :, from - coarse%stride(d):), &
                                        x(:, :, s - fine%stride(d):))
          if (all(fine%extent(:, d) /= at(d))) cycle
          call add_line(5, 5, n, .false., merge(mask, 0.0_sp, fine%extent(:, d) == at(d)), &
                        correction(:, :, from + coarse%stride(d):), x(:, :, s + fine%stride(d):))
        end do
      end do
    end do
  end subroutine prolong_borders
end module apexflow_coarsening
