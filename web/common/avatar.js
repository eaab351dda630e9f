// A booth avatar in a three.js scene.

import { VRMSpringBoneLoaderPlugin } from "@pixiv/three-vrm-springbone";
import { Box3, Vector3 } from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const loader = new GLTFLoader().register((parser) => new VRMSpringBoneLoaderPlugin(parser));
const SPRING_STEP_S = 1 / 30; // longer steps overshoot

/** In metres, soles at y = 0, facing +z. Every bone's rest rotation is the identity. */
export class Avatar {
  #morphs = new Map(); // name -> [influences, index] in each mesh that has it

  /** From the bytes of a GLB. */
  static async parse(buffer) {
    return new Avatar(await loader.parseAsync(buffer, ""));
  }

  static async load(url, signal) {
    const response = await fetch(url, { signal });
    if (!response.ok) throw new Error(`The avatar could not be fetched (${response.status}).`);
    return Avatar.parse(await response.arrayBuffer());
  }

  constructor(gltf) {
    this.root = gltf.scene;
    this.animations = gltf.animations;
    this.bones = {};
    this.meshes = [];
    this.springs = gltf.userData.vrmSpringBoneManager;
    const { nodes, extensions } = gltf.parser.json;
    this.thirdPersonOnly = (extensions?.VRMC_vrm?.firstPerson?.meshAnnotations ?? [])
      .filter(({ type }) => type === "thirdPersonOnly")
      .flatMap(({ node }) =>
        this.root.getObjectByName(nodes[node].name).getObjectsByProperty("isMesh", true),
      );
    this.root.traverse((node) => {
      if (node.isBone) this.bones[node.name] = node;
      if (node.isMesh) this.#adopt(node);
    });
    this.root.updateMatrixWorld(true);
    this.height = gltf.asset.extras?.height_m ?? new Box3().setFromObject(this.root).max.y;
    const [left, right] = ["LeftEye", "RightEye"].map((name) =>
      this.bones[name].getWorldPosition(new Vector3()),
    );
    this.eyes = left.lerp(right, 0.5); // at rest
  }

  /** A name that this avatar lacks is ignored. */
  setMorph(name, weight) {
    for (const [influences, index] of this.#morphs.get(name) ?? []) influences[index] = weight;
  }

  /** Let hair and cloth follow the pose that has just been set. */
  swing(seconds) {
    if (!this.springs) return;
    this.root.updateMatrixWorld();
    if (seconds > 0) this.springs.update(Math.min(seconds, SPRING_STEP_S));
    else this.springs.reset();
  }

  /** Out of the T-pose: arms down, elbows and fingers a little bent. */
  relax() {
    for (const [side, sign] of [
      ["Left", -1],
      ["Right", 1],
    ]) {
      this.bones[`${side}Shoulder`].rotation.set(0, 0, sign * 0.14);
      this.bones[`${side}Arm`].rotation.set(0, 0, sign * 1.17);
      this.bones[`${side}ForeArm`].rotation.set(0, sign * 0.25, sign * 0.08);
      for (const finger of ["Index", "Middle", "Ring", "Pinky"]) {
        for (const joint of [1, 2, 3]) {
          this.bones[`${side}Hand${finger}${joint}`]?.rotation.set(0, 0, sign * 0.25);
        }
      }
    }
  }

  /** Leave the scene and free the GPU's memory, which is not garbage collected. */
  dispose() {
    this.root.removeFromParent();
    for (const { geometry, material, skeleton } of this.meshes) {
      geometry.dispose();
      skeleton?.dispose();
      for (const texture of Object.values(material).filter((value) => value?.isTexture)) {
        texture.image?.close?.();
        texture.dispose();
      }
      material.dispose();
    }
  }

  #adopt(mesh) {
    this.meshes.push(mesh);
    mesh.frustumCulled = false; // its bounds are those of the T-pose
    if (mesh.material.map) mesh.material.map.anisotropy = 4;
    for (const [name, index] of Object.entries(mesh.morphTargetDictionary ?? {})) {
      if (!this.#morphs.has(name)) this.#morphs.set(name, []);
      this.#morphs.get(name).push([mesh.morphTargetInfluences, index]);
    }
  }
}
