// With no graphics card, frames queue up until avatars cannot load and the controls stick.

const SOFTWARE = /swiftshader|llvmpipe|softpipe|basic render/i;

/** `draw`; or in software, a function that calls it only after a rest as long as the last frame. */
export function paced(renderer, draw) {
  const gl = renderer.getContext();
  const details = gl.getExtension("WEBGL_debug_renderer_info");
  if (!SOFTWARE.test(gl.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER))) return draw;
  renderer.setPixelRatio(1);
  let [fence, begun, due] = [null, 0, 0];
  return () => {
    const now = performance.now();
    if (fence) {
      if (gl.getSyncParameter(fence, gl.SYNC_STATUS) === gl.UNSIGNALED) return;
      gl.deleteSync(fence);
      [fence, due] = [null, now + Math.min(now - begun, 1000)];
    }
    if (now < due) return;
    draw();
    [fence, begun] = [gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0), now];
    gl.flush();
  };
}
