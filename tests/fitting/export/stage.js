// Loads an avatar as a three.js host would, and reports what three.js makes of it.

import { VRMLoaderPlugin } from "@pixiv/three-vrm";
import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const SIZE = 256;
const renderer = new THREE.WebGLRenderer({ alpha: true, preserveDrawingBuffer: true });
renderer.setSize(SIZE, SIZE);

let vrm, scene;

const place = (object) => object.getWorldPosition(new THREE.Vector3());
const bone = (name) => vrm.humanoid.getRawBoneNode(name);

function meshes() {
  const found = [];
  vrm.scene.traverse((object) => object.isMesh && found.push(object));
  return found;
}

window.stage = {
  async load(url) {
    const loader = new GLTFLoader().register((parser) => new VRMLoaderPlugin(parser));
    vrm = (await loader.loadAsync(url)).userData.vrm;
    vrm.firstPerson.setup();
    scene = new THREE.Scene().add(vrm.scene, new THREE.AmbientLight("white", Math.PI));
    for (const mesh of meshes()) mesh.frustumCulled = false;
    return {
      meta: vrm.meta,
      bones: Object.keys(vrm.humanoid.rawHumanBones),
      presets: Object.keys(vrm.expressionManager.presetExpressionMap),
      custom: Object.keys(vrm.expressionManager.customExpressionMap),
      headset: vrm.lookAt.getLookAtWorldPosition(new THREE.Vector3()).toArray(),
    };
  },

  /** `turns` are quaternions by VRM bone; `gaze` is a place to look at. */
  perform({ turns = {}, expressions = {}, gaze = null }) {
    vrm.humanoid.resetNormalizedPose();
    for (const [name, turn] of Object.entries(turns)) {
      vrm.humanoid.getNormalizedBoneNode(name).quaternion.fromArray(turn);
    }
    vrm.expressionManager.resetValues();
    for (const [name, weight] of Object.entries(expressions)) {
      vrm.expressionManager.setValue(name, weight);
    }
    vrm.lookAt.reset();
    if (gaze) vrm.lookAt.lookAt(new THREE.Vector3(...gaze));
    vrm.update(0);
    scene.updateMatrixWorld(true);
  },

  /** Where each named node is after each of `steps` frames of spring bones. */
  settle({ names, steps }) {
    return Array.from({ length: steps }, () => {
      vrm.update(1 / 60);
      scene.updateMatrixWorld(true);
      return names.map((name) => place(vrm.scene.getObjectByName(name)).toArray());
    });
  },

  joint: (name) => place(bone(name)).toArray(),

  facing: (name) => bone(name).getWorldDirection(new THREE.Vector3()).toArray(),

  /** Every `step`th vertex of each primitive, morphed and skinned. */
  vertices: (step) =>
    meshes().map((mesh) =>
      Array.from({ length: Math.ceil(mesh.geometry.attributes.position.count / step) }, (_, i) =>
        mesh.getVertexPosition(i * step, new THREE.Vector3()).toArray(),
      ),
    ),

  /** A PNG of a square `span` metres across, from the front, as others or the wearer see it. */
  picture({ target, span, wearer }) {
    const camera = new THREE.OrthographicCamera(-span / 2, span / 2, span / 2, -span / 2, 0, 2);
    camera.position.fromArray(target).z += 1;
    const { firstPersonOnlyLayer, thirdPersonOnlyLayer } = vrm.firstPerson;
    camera.layers.enable(wearer ? firstPersonOnlyLayer : thirdPersonOnlyLayer);
    renderer.render(scene, camera);
    return renderer.domElement.toDataURL().split(",")[1];
  },
};
