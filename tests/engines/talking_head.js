// Follows the manual's example, which defines `head`: steps its clock, and reports on its avatar.
/* global head */

// Its frames come only from `play`, so that a slow machine sees what a fast one does.
const render = head.render.bind(head);
head.render = () => {};

function place(name) {
  const { matrixWorld } = head.armature.getObjectByName(name);
  return { at: matrixWorld.elements.slice(12, 15), facing: matrixWorld.elements.slice(8, 11) };
}

window.driver = {
  head,

  /** Runs for `ms`, and gives the greatest weight that each morph had meanwhile. */
  play(ms) {
    const peaks = {};
    for (let step = 0; step < ms / 40; step++) {
      head.animate(head.animTimeLast + 40);
      const [{ morphTargetDictionary, morphTargetInfluences }] = head.morphs;
      for (const [name, index] of Object.entries(morphTargetDictionary)) {
        peaks[name] = Math.max(peaks[name] ?? 0, morphTargetInfluences[index]);
      }
    }
    head.scene.updateMatrixWorld(true);
    return peaks;
  },

  /** By bone, where it is and where its +Z points. */
  bones: (names) => Object.fromEntries(names.map((name) => [name, place(name)])),

  /** Every tenth vertex of the body, as it is posed. */
  body() {
    const mesh = head.armature.getObjectByName("BodyMesh").getObjectByProperty("isMesh", true);
    return Array.from({ length: Math.ceil(mesh.geometry.attributes.position.count / 10) }, (_, i) =>
      mesh.getVertexPosition(10 * i, mesh.position.clone()).toArray(),
    );
  },

  async say(word) {
    const audio = head.audioCtx.createBuffer(1, 60 * 8000, 8000);
    head.speakAudio({ audio, words: [word], wtimes: [0], wdurations: [800] });
    while (!head.animQueue.some(({ template }) => template.name === "viseme")) {
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  },

  picture() {
    render();
    return head.renderer.domElement.toDataURL().split(",")[1];
  },
};
