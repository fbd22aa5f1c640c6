! The body of vortex_segments_t%induce, in the precision wp. A straight vortex at distance h is smoothed by
! h^2 (h^2 + 2 core^2) / (h^2 + core^2)^2, the high-order algebraic kernel of Winckelmans and Leonard (1993).
class(vortex_segments_t), intent(in) :: self
real(dp), intent(in) :: points(:, :)
real(dp), intent(inout) :: velocity(:, :)

real(wp), parameter :: small = 1.0e-18_wp
real(wp), dimension(batch) :: x, y, z, u, v, w
real(wp) :: tail(3), along(3), length, strength, core2, side
real(wp) :: rx, ry, rz, cx, cy, cz, h2, s1, s2, r1, r2, smooth, factor
integer :: first, taken, image, n, p

!$omp parallel do schedule(dynamic) default(private) shared(self, points, velocity) if (size(points, 2) > batch)
do first = 1, size(points, 2), batch
  taken = min(batch, size(points, 2) - first + 1)
  do image = 0, merge(1, 0, self%mirrored)
    side = real(1 - 2*image, wp)
    do p = 1, batch
      n = first + min(p, taken) - 1
      x(p) = real(points(1, n), wp)
      y(p) = real(points(2, n), wp)*side
      z(p) = real(points(3, n), wp)
    end do
    u = 0
    v = 0
    w = 0
    do n = 1, self%count
      tail = real(self%tail(:, n), wp)
      along = real(self%head(:, n) - self%tail(:, n), wp)
      length = sqrt(sum(along**2) + small**2)
      along = along/length
      strength = real(self%circulation(n)/(4*pi), wp)
      core2 = real(self%core(n)**2, wp)
      !$omp simd private(rx, ry, rz, cx, cy, cz, h2, s1, s2, r1, r2, smooth, factor)
      do p = 1, batch
        rx = x(p) - tail(1)
        ry = y(p) - tail(2)
        rz = z(p) - tail(3)
        cx = along(2)*rz - along(3)*ry
        cy = along(3)*rx - along(1)*rz
        cz = along(1)*ry - along(2)*rx
        h2 = cx*cx + cy*cy + cz*cz + small
        s1 = along(1)*rx + along(2)*ry + along(3)*rz
        s2 = s1 - length
        r1 = sqrt(h2 + s1*s1)
        r2 = sqrt(h2 + s2*s2)
        smooth = h2 + core2
        factor = strength*(s1*r2 - s2*r1)*(smooth + core2)/(r1*r2*smooth*smooth)
        u(p) = u(p) + factor*cx
        v(p) = v(p) + factor*cy
        w(p) = w(p) + factor*cz
      end do
    end do
    do p = 1, taken
      velocity(:, first + p - 1) = velocity(:, first + p - 1) + real([u(p), v(p)*side, w(p)], dp)
    end do
  end do
end do
!$omp end parallel do
